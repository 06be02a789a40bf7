import { createHash } from "node:crypto";
import { command, type Shell } from "../../ssh";
import { runBatch } from "../batch";
import * as hints from "./hints";
import type { NodeCommand } from "./node-command";
import { notePath, withNote } from "./notes";

// `pct create` and `pct restore` write the notes last. If the power fails before that, the config is only
// `lock: create`, with no marker. So the ID is noted first, and that proves whose it is.

/** Proxmox claims the ID and makes the volumes within this time of the note. Anything later may be another's. */
export const CLAIM_SECONDS = 300;

/** The path of its log stands for the resource. */
const nameOf = (logPath: string, ctid: number): string =>
  `creating-${ctid}-${createHash("sha256").update(logPath).digest("hex").slice(0, 12)}`;
/** A resource has a log for each name that it has had. */
const notesFor = (logPaths: readonly string[], ctid: number): string =>
  logPaths.map((logPath) => notePath(nameOf(logPath, ctid))).join(" ");

export const withIdNoted = (logPath: string, ctid: number, create: NodeCommand): NodeCommand =>
  withNote(nameOf(logPath, ctid), logPath, create);

/** Shell code that fails unless a create of ours left this config and no task has it. */
function requireCutOff(logPaths: readonly string[], ctid: number): string {
  return `note=$(ls -t ${notesFor(logPaths, ctid)} 2>/dev/null | head -n 1) config=/etc/pve/lxc/${ctid}.conf
since=$(stat -c %Y "$note") && written=$(stat -c %Y $config) || exit
mkdir -p /run/lock/lxc && exec 8>>/run/lock/lxc/pve-config-${ctid}.lock && flock -n 8 || exit
case $(grep . $config) in
"") ;;
"lock: create") ((written >= since - 2 && written <= since + ${CLAIM_SECONDS})) || exit ;;
*) exit 1 ;;
esac`;
}

/** When the resource began the create that left this container half made. Nothing unless that is certain. */
export async function readCutOffCreate(
  shell: Shell,
  logPaths: readonly string[],
  ctid: number,
): Promise<number | undefined> {
  const script = `${requireCutOff(logPaths, ctid)}\necho "$since"`;
  const { since } = await runBatch(shell, `look at what is left of container ${ctid}`, { since: script });
  return since.status === 0 ? Number(since.text) : undefined;
}

/** The config goes last, so that the ID stays claimed meanwhile. It names no volume, so `pct destroy` frees none. */
export function removeHalfMade(logPaths: readonly string[], ctid: number, volumes: readonly string[]): NodeCommand {
  const free = volumes.map((volume) => {
    const warning = `WARN: ${volume} could not be deleted. To try again: ${hints.freeVolume(volume)}`;
    return `${command("pvesm", "free", volume)} || ${command("echo", warning)}`;
  });
  const script = [
    `(${requireCutOff(logPaths, ctid)}) || exit`,
    ...free,
    `${hints.removeHalfMade(ctid)} && rm -f ${notesFor(logPaths, ctid)}`,
  ].join("\n");
  return { label: `remove what is left of container ${ctid}`, script, phase: "delete" };
}
