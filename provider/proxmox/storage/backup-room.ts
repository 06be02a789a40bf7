import { command, type Shell } from "../../ssh";
import { linesOf, runBatch } from "../batch";

/** The folder on a node that vzdump copies a running container into, if it can take no snapshot. */
export interface CopyRoom {
  folder: string;
  freeBytes: number;
  neededBytes: number;
}

/** `paths` are where the disks of the backup are mounted in the container with this init process. */
export async function readCopyRoom(shell: Shell, pid: number, paths: readonly string[]): Promise<CopyRoom | undefined> {
  const folder = `folder=$(sed -n 's/^tmpdir: *//p' /etc/vzdump.conf 2>/dev/null | tail -n 1); folder=\${folder:-/var/tmp}`;
  const { room, disks } = await runBatch(shell, "measure the room for a backup", {
    room: `${folder}; stat -f -c '%a %S %n' "$folder"`,
    disks: command("stat", "-f", "-c", "%b %f %S", ...paths.map((path) => `/proc/${pid}/root${path}`)),
  });
  const [, free, size, name] = /^(\d+) (\d+) (.*)/.exec(room.text) ?? [];
  if (name === undefined || disks.status !== 0) return undefined;
  const used = linesOf(disks.text).map((line) => line.split(" ").map(Number));
  const neededBytes = used.reduce((sum, [all = 0, unused = 0, bytes = 0]) => sum + (all - unused) * bytes, 0);
  return { folder: name, freeBytes: Number(free) * Number(size), neededBytes };
}
