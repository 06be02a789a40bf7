import { command, quote, type Shell } from "../../ssh";
import { runBatch } from "../batch";
import { UNATOMIC_VERBS, type NodeCommand, type Unatomic } from "./node-command";
import { notePath, withNote } from "./notes";

// A command of ours on a container that exists, which a power cut has left half done.

export interface CutOff extends Unatomic {
  /** Nothing on the node is at work on the container, so a lock in its config is stale. */
  isIdle: boolean;
}

/** With the token, so that it says nothing of the next container that has the ID. */
const nameOf = (ctid: number, token = ""): string => `changing-${ctid}-${token.replace(/\W/g, "").slice(0, 12)}`;

export function noteIfUnatomic(ctid: number, token: string | undefined, given: NodeCommand): NodeCommand {
  const { verb, snapshot = "" } = given.unatomic ?? {};
  return verb ? withNote(nameOf(ctid, token), `${verb} ${snapshot}`, given) : given;
}

/** Proxmox names a worker after its task, and a backup of several guests has no ID. `pct mount` needs no worker. */
const isIdle = (ctid: number): string =>
  `! pgrep -f '^task UPID:.*:(${ctid}|vzdump:):' >/dev/null &&
  ! { grep -qx 'lock: mounted' /etc/pve/lxc/${ctid}.conf && mountpoint -q /var/lib/lxc/${ctid}/rootfs; }`;

const NOTE = new RegExp(`^(${UNATOMIC_VERBS.join("|")}) ([\\w-]*)\n(idle)?`);

export async function readCutOff(shell: Shell, ctid: number, token?: string): Promise<CutOff | undefined> {
  const script = `cat ${notePath(nameOf(ctid, token))} && ${isIdle(ctid)} && echo idle`;
  const { note } = await runBatch(shell, `look for what a power cut has left of container ${ctid}`, { note: script });
  const [, verb, snapshot, idle] = NOTE.exec(note.text) ?? [];
  return verb ? { verb: verb as Unatomic["verb"], snapshot: snapshot || undefined, isIdle: Boolean(idle) } : undefined;
}

/** What it takes to get over a command that was cut off. */
export interface Mending {
  cutOff: Unatomic;
  /** The stale lock. */
  lock?: string;
  /** Its snapshot is half made or half deleted, or the disks are half rolled back to it. */
  finish?: "delsnapshot" | "rollback";
}

/** It runs under the same note, which so ends with it. */
export function finishCutOff(ctid: number, { cutOff, lock, finish }: Mending): NodeCommand {
  const pct = (verb: string, ...rest: string[]): string => command("pct", verb, String(ctid), ...rest);
  const isStillStale = [`grep -qxF ${quote(`lock: ${lock}`)} /etc/pve/lxc/${ctid}.conf`, isIdle(ctid)];
  const script = [
    "true",
    ...(lock === undefined ? [] : [...isStillStale, pct("unlock")]),
    // Without --force it fails at the first disk that lacks the snapshot.
    ...(finish ? [pct(finish, cutOff.snapshot ?? "", ...(finish === "delsnapshot" ? ["--force", "1"] : []))] : []),
  ].join(" &&\n");
  const label = `finish what a power cut has left of container ${ctid}`;
  return { label, script, phase: "update", slow: true, unatomic: cutOff };
}
