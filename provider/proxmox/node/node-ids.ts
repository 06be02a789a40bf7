import { command, type Shell } from "../../ssh";
import { badReply, runBatch } from "../batch";
import type { NodeCommand } from "../commands/node-command";

// Users and groups of the node, as far as containers' ID maps concern them.

/** The file systems whose mounts the kernel of Proxmox VE 9 can give an ID map, as `stat -f` names them. */
const MAPPABLE = ["ext2/ext3", "xfs", "btrfs", "zfs", "f2fs", "tmpfs"];

export interface NodeFolder {
  uid: number;
  gid: number;
  isMappable: boolean;
}

export async function readFolder(shell: Shell, path: string): Promise<NodeFolder> {
  const label = `read the owner of ${path}`;
  const { stat } = await runBatch(shell, label, {
    stat: `${command("stat", "-c", "%u %g", path)}; ${command("stat", "-f", "-c", "%T", path)}`,
  });
  const [, uid, gid, type = ""] = /^(\d+) (\d+)\n(.*)/.exec(stat.text) ?? [];
  if (uid === undefined) throw badReply(label, stat.text);
  return { uid: Number(uid), gid: Number(gid), isMappable: MAPPABLE.includes(type) };
}

export interface NodeIds {
  type: "uid" | "gid";
  first: number;
  count: number;
}

/** A file in the top levels of a folder that has one of these owners. A share may be too large to search to its end. */
export async function findOwned(shell: Shell, path: string, ids: readonly NodeIds[]): Promise<string | undefined> {
  const tests = ids.flatMap(({ type, first, count }) => [
    "-o",
    "!",
    `-${type}`,
    `-${first}`,
    `-${type}`,
    `-${first + count}`,
  ]);
  const find = command("timeout", "60", "find", path, "-maxdepth", "3", "(", ...tests.slice(1), ")", "-print", "-quit");
  return (
    (await runBatch(shell, `look at the owners in ${path}`, { find: `${find} 2>/dev/null` })).find.text.trim() ||
    undefined
  );
}

/** Lets root hand these IDs to a container. Only what no line allows yet is added, and nothing is ever taken away. */
export function allowIds(ids: readonly NodeIds[]): NodeCommand {
  const script = `allow() {
  touch "$1" && exec 7>>"$1" && flock 7 || exit
  awk -F : -v first="$2" -v count="$3" '($1 == "root" || $1 == "0") && $2 <= first && $2 + $3 >= first + count { found = 1 }
    END { exit !found }' "$1" && return
  [ -z "$(tail -c 1 "$1")" ] || echo >&7
  echo "root:$2:$3" >&7 && echo "Added root:$2:$3 to $1" || exit
}
${ids.map(({ type, first, count }) => `allow /etc/sub${type} ${first} ${count}`).join("\n")}`;
  return { label: "allow IDs in /etc/subuid and /etc/subgid", script, phase: "update" };
}
