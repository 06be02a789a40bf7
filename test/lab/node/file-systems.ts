// The file system on a volume: a tmpfs of its own, so that `df` shows its size, which may lag behind the volume's.
import fs from "node:fs";
import { GIB } from "../state";
import { readLines, run } from "../system";
import type { Volume } from "./storage";

const MIB = 1024 ** 2;
const mountOf = ({ folder }: Volume): string => `${folder}/fs`;
/** For a root disk: the files that differ from the template. */
export const filesOf = (volume: Volume): string => `${mountOf(volume)}/data`;
export const overlayWorkOf = (volume: Volume): string => `${mountOf(volume)}/work`;
export const hasFileSystem = (volume: Volume): boolean => fs.existsSync(mountOf(volume));

/** About what mkfs.ext4 chooses. It stays when the file system grows. */
export function journalBytes(size: number): number {
  const mib = size < GIB ? 16 : size < 2 * GIB ? 32 : size < 16 * GIB ? 64 : Math.min(1024, (size / GIB) * 8);
  return Math.floor(Math.min(mib * MIB, size / 8));
}

/** `df` shows less than the volume's size on ext4. ZFS without a quota shows its pool, here a TiB. */
function sizeOption({ size, journal }: Volume): string {
  return `size=${journal === undefined ? size || 1024 * GIB : Math.floor(size - size / 64 - journal)}`;
}

/** Makes `lost+found` if it is missing, as e2fsck does, and tells whether it was. */
export function repair(volume: Volume): boolean {
  const folder = `${filesOf(volume)}/lost+found`;
  if (volume.journal === undefined || fs.existsSync(folder)) return false;
  // It belongs to the node's root, so `chown -R` fails in an unprivileged container.
  fs.mkdirSync(folder, { mode: 0o700 });
  return true;
}

/** `rootId`: the ID that the container's root has on the node. */
export function makeFileSystem(volume: Volume, rootId: number): void {
  fs.mkdirSync(mountOf(volume));
  run("mount", ["-t", "tmpfs", "-o", `mode=755,${sizeOption(volume)}`, "volume", mountOf(volume)]);
  for (const folder of [filesOf(volume), overlayWorkOf(volume)]) fs.mkdirSync(folder, { mode: 0o755 });
  fs.chownSync(filesOf(volume), rootId, rootId);
  repair(volume);
}

export function fitFileSystem(volume: Volume): void {
  run("mount", ["--options-mode", "ignore", "-o", `remount,${sizeOption(volume)}`, mountOf(volume)]);
}

export function dropFileSystem(volume: Volume): void {
  if (hasFileSystem(volume)) run("umount", ["--lazy", mountOf(volume)]);
}

/** The containers of this node that have the volume mounted, whatever their configs say. */
export function mountedIn(volume: Volume): number[] {
  const mounts = readLines("/proc/self/mountinfo").map((line) => ({ line, fields: line.split(" ") }));
  const device = mounts.find(({ fields }) => fields[4] === mountOf(volume))?.fields[2];
  return mounts
    .filter(({ line, fields }) => fields[2] === device || line.includes(`upperdir=${filesOf(volume)},`))
    .flatMap(({ fields }) => /^\/var\/lib\/lxc\/(\d+)\//.exec(fields[4]!)?.[1] ?? [])
    .map(Number);
}
