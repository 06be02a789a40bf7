import { quote } from "../../ssh";
import type { NodeCommand } from "./node-command";

// Proxmox does not say whose command a power cut has left half done. So we note ours on the node's disk beforehand.

/** Not beside the logs, which may be deleted, and which some nodes keep in memory. */
const NOTES = "/var/lib/helper-container";

/** As a word for the shell. */
export const notePath = (name: string): string => quote(`${NOTES}/${name}`);

/** The note outlives the command only if that is killed. On a full disk the command runs without one. */
export function withNote(name: string, text: string, { script, ...rest }: NodeCommand): NodeCommand {
  const noted = `note=${notePath(name)}
{ mkdir -p ${NOTES} && echo ${quote(text)} >"$note" && sync "$note" ${NOTES}; } 2>/dev/null
(
${script}
)
status=$?
((status > 128 && status < 160)) || rm -f "$note"
exit $status`;
  return { ...rest, script: noted };
}
