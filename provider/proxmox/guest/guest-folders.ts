import { command, quote, shippedScript } from "../../ssh";
import { linesOf } from "../batch";
import type { Guest } from "../cluster/cluster";
import type { NodeCommand } from "../commands/node-command";
import { editArguments, editConfigFunction, type FileEdit } from "../commands/config-file";

/** What is at a path inside a container. */
export interface Folder {
  /** `plain` is an empty folder of root's, `own` an empty one with another owner or mode. */
  kind: "absent" | "plain" | "own" | "files" | "file" | "link";
  /** The part of the path that is a symbolic link. */
  link?: string;
}

function script(...call: string[]): string {
  const perl = `guest_folders() { perl -e ${quote(shippedScript("proxmox/guest/guest-folders.pl"))} "$@"; }`;
  return [perl, editConfigFunction(), shippedScript("proxmox/guest/guest-folders.sh"), command(...call)].join("\n");
}

const MOUNTS = { unatomic: { verb: "mount" } } as const;

const rootOf = (pid: number): string => `/proc/${pid}/root`;

/** `parseFolders` reads its output. A stopped container's disks are mounted for it. */
export function inspectFolders({ ctid, runtime }: Guest, paths: readonly string[]): NodeCommand {
  const call = runtime
    ? ["guest_folders", "inspect", rootOf(runtime.pid)]
    : ["while_mounted", String(ctid), "inspect_mounted"];
  return {
    label: `look at folders of ${ctid}`,
    script: script(...call, ...paths),
    phase: "preflight",
    wholeOutput: true,
    ...(!runtime && MOUNTS),
  };
}

export function parseFolders(output: string): Folder[] {
  return linesOf(output).flatMap((line) => {
    const [, kind, link] = /^folder (absent|plain|own|files|file|link)(?: (.*))?$/.exec(line) ?? [];
    return kind === undefined ? [] : [{ kind: kind as Folder["kind"], link }];
  });
}

/** On ext4 `lost+found` belongs to the node's root, which fails any `chown -R` in an unprivileged container. */
export function claimLostAndFound(ctid: number, pid: number, paths: readonly string[]): NodeCommand {
  const call = ["guest_folders", "claim", rootOf(pid), ...paths];
  return { label: `give lost+found to container ${ctid}`, script: script(...call), phase: "update" };
}

/** Moves the files of `folder` onto the volume that is mounted at `staging`. `edit` then mounts it at `folder`. */
export function fillVolume(ctid: number, folder: string, staging: string, edit: FileEdit): NodeCommand {
  const edits = editArguments(ctid, { ...edit, underLock: "mounted" });
  const call = ["while_mounted", String(ctid), "fill_volume", folder, staging, ...edits];
  return { label: `move ${folder} onto its volume`, script: script(...call), phase: "update", slow: true, ...MOUNTS };
}

/** Shifts the owners of the files on the disks at `folders`, then makes `edit`. A shift is such as `u:101000:1500:1`. */
export function shiftOwners(
  ctid: number,
  folders: readonly string[],
  shifts: readonly string[],
  edit: FileEdit,
): NodeCommand {
  const back = shifts.map((shift) => shift.replace(/:(\d+):(\d+):/, ":$2:$1:"));
  const work = [shippedScript("proxmox/guest/shift-owners.pl"), folders.join("\n"), shifts.join(" "), back.join(" ")];
  const call = [
    "while_mounted",
    String(ctid),
    "shift_owners",
    ...work,
    ...editArguments(ctid, { ...edit, underLock: "mounted" }),
  ];
  return { label: `change the ID map of ${ctid}`, script: script(...call), phase: "update", slow: true, ...MOUNTS };
}
