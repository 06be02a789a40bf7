import { command, type Shell } from "../../ssh";
import { runBatch } from "../batch";
import type { RawLine } from "../config/config";

/** Prints a line's number if LXC cannot load it. Where LXC fails on an empty config too, that is no line's fault. */
const TRY_LINES = `folder=$(mktemp -d) && mkdir "$folder/trial" || exit
trap 'rm -rf "$folder"' EXIT
loads() { printf '%s\\n' "$1" >"$folder/trial/config" && lxc-info -P "$folder" -n trial -s >/dev/null 2>&1; }
loads '# empty' || exit 0`;

/**
 * The index of the first line that the node's LXC cannot parse. Proxmox passes any value on, at each `pct set`. After
 * that, a running container can be neither entered nor stopped.
 */
export async function findUnparsableLine(shell: Shell, lines: readonly RawLine[]): Promise<number | undefined> {
  const tries = lines.map(([key, value], index) => `${command("loads", `${key} = ${value}`)} || echo ${index}`);
  const { found } = await runBatch(shell, "try the `lxc` lines", { found: [TRY_LINES, ...tries].join("\n") });
  const index = /^\d+$/m.exec(found.text)?.[0];
  return index === undefined ? undefined : Number(index);
}
