import type { Phase } from "../../errors";
import { command, quote, shippedScript } from "../../ssh";
import type { ConfigValues } from "../config/config";
import { editConfigFunction } from "./config-file";
import * as hints from "./hints";
import type { NodeCommand } from "./node-command";

function pct(phase: Phase, verb: string, ctid: number, ...rest: string[]): NodeCommand {
  return { label: `pct ${verb} ${ctid}`, script: command("pct", verb, String(ctid), ...rest), phase };
}

// Joined by `=`, so that a value with a leading dash cannot read as an option.
const flags = (options: ConfigValues): string[] => Object.entries(options).map(([key, value]) => `--${key}=${value}`);

const SHUTDOWN_SECONDS = "60";

export const create = (ctid: number, template: string, options: ConfigValues): NodeCommand =>
  pct("create", "create", ctid, template, ...flags(options));

export function set(ctid: number, options: ConfigValues, remove: readonly string[] = []): NodeCommand {
  if (remove.some((key) => key.startsWith("unused"))) throw new RangeError("Only freeDetached may delete a disk");
  const all = remove.length > 0 ? { ...options, delete: remove.join(",") } : options;
  const mayAllocate = Object.keys(options).some((key) => /^mp\d+$/.test(key));
  return { ...pct("update", "set", ctid, ...flags(all)), ...(mayAllocate && { unatomic: { verb: "set" } }) };
}

/** Drops the pending changes of these options. */
export const cancelPending = (ctid: number, keys: readonly string[]): NodeCommand =>
  pct("update", "set", ctid, ...flags({ revert: keys.join(",") }));

/** Deletes the volumes at these `unusedN` keys. */
export const freeDetached = (ctid: number, slots: readonly string[]): NodeCommand =>
  pct("update", "set", ctid, ...flags({ delete: slots.join(",") }));

export const restore = (ctid: number, archive: string, options: ConfigValues): NodeCommand => ({
  ...pct("create", "restore", ctid, archive, ...flags(options)),
  slow: true,
});

/** Grows a volume and its file system. If only the volume grows, the config keeps `sizeBefore`. */
export function resize(ctid: number, disk: string, gib: number, sizeBefore: string): NodeCommand {
  const call = command("grow_volume", String(ctid), disk, `${Math.round(gib * 1024)}M`, sizeBefore);
  const script = [editConfigFunction(), shippedScript("proxmox/commands/grow-volume.sh"), call].join("\n");
  return { label: `pct resize ${ctid}`, script, phase: "update" };
}

export const start = (ctid: number): NodeCommand => pct("start", "start", ctid);

/** The only way out of HA's error state. The next start enables it again. */
export const disableHa = (ctid: number): NodeCommand => ({
  label: `ha-manager set ct:${ctid}`,
  script: command("ha-manager", "set", `ct:${ctid}`, "--state", "disabled"),
  phase: "start",
});

export const shutdown = (ctid: number): NodeCommand =>
  pct("update", "shutdown", ctid, "--timeout", SHUTDOWN_SECONDS, "--forceStop", "1");

/** Applies what is pending. With one start of Perl, and that before the service stops, it is quicker than two calls. */
export const reboot = (ctid: number): NodeCommand => pct("start", "reboot", ctid, "--timeout", SHUTDOWN_SECONDS);

/** Also takes it out of backup jobs, replication and HA. */
export const destroy = (ctid: number): NodeCommand => ({
  ...pct("delete", "destroy", ctid, "--force", "1", "--purge", "1"),
  unatomic: { verb: "destroy" },
});

/** Destroys each container of the node whose notes are just this line, also one that a power cut has left mounted. */
export function destroyWithNotes(notes: string, force?: "also if running"): NodeCommand {
  const script = `for file in $(grep -lsxF ${quote(`#${notes}`)} /etc/pve/lxc/*.conf); do
  id=$(basename "$file" .conf)
  ! grep -qx 'lock: mounted' "$file" || pct unmount "$id" || exit
  pct destroy "$id" --purge 1${force ? " --force 1" : ""} || exit
done`;
  return { label: "remove scratch containers", script, phase: "delete" };
}

/** Removes what an interrupted `pct destroy` left: a config of that one line, with no marker to check. */
export function finishDestroy(ctid: number): NodeCommand {
  const script = `[ "$(grep . /etc/pve/lxc/${ctid}.conf)" = "lock: destroyed" ] && ${hints.finishDestroy(ctid)}`;
  return { label: `pct destroy ${ctid}`, script, phase: "delete" };
}

function onSnapshot(verb: "snapshot" | "delsnapshot" | "rollback", ctid: number, name: string): NodeCommand {
  return { ...pct("update", verb, ctid, name), unatomic: { verb, snapshot: name } };
}

export const snapshot = (ctid: number, name: string): NodeCommand => onSnapshot("snapshot", ctid, name);

export const deleteSnapshot = (ctid: number, name: string): NodeCommand => onSnapshot("delsnapshot", ctid, name);

/**
 * A snapshot of a running container has each ext4 marked as in use, so the next mount waits 45 s for a sign of its
 * other user. `volumes` can have none on another node, and the exclusive open fails for one on this node.
 */
function skipMountWait(ctid: number, volumes: readonly string[]): string {
  return `(
flock -n 8 || exit
for volume in ${volumes.map(quote).join(" ")}; do
  device=$(pvesm path "$volume") && perl -MFcntl -e 'exit !sysopen F, shift, O_RDONLY | O_EXCL' "$device" &&
    tune2fs -f -E clear_mmp "$device"
done
) &>/dev/null 8>>/run/lock/lxc/pve-config-${ctid}.lock || true`;
}

/** Discards all that was written to the container's disks since. `localExt4` are those that only this node can reach. */
export function rollback(ctid: number, name: string, localExt4: readonly string[] = []): NodeCommand {
  const { script, ...rest } = onSnapshot("rollback", ctid, name);
  const whole = localExt4.length > 0 ? `${script} || exit\n${skipMountWait(ctid, localExt4)}` : script;
  return { ...rest, script: whole, slow: true };
}

/** With `storage`, all local volumes go there. */
export const migrate = (ctid: number, node: string, storage?: string): NodeCommand => ({
  ...pct("update", "migrate", ctid, node, ...(storage === undefined ? [] : ["--target-storage", storage])),
  slow: true,
  unatomic: { verb: "migrate" },
});

/** The old volume stays, as `unusedN`. */
export const moveVolume = (ctid: number, disk: string, storage: string): NodeCommand => ({
  ...pct("update", "move-volume", ctid, disk, storage),
  slow: true,
  unatomic: { verb: "move-volume" },
});

/** Hands a detached volume to another container of the node. Proxmox renames it for its new owner. */
export const giveVolume = (ctid: number, slot: string, target: number, targetSlot: string): NodeCommand => ({
  ...pct("update", "move-volume", ctid, slot, "--target-vmid", String(target), "--target-volume", targetSlot),
  unatomic: { verb: "move-volume" },
});

export function setPoolMember(pool: string, ctid: number, member: boolean): NodeCommand {
  // Only the second form takes a nested pool, and only the first is in Proxmox VE 8.0.
  const target = pool.includes("/") ? ["/pools", "--poolid", pool] : [`/pools/${pool}`];
  const script = command("pvesh", "set", ...target, "--vms", String(ctid), ...(member ? [] : ["--delete", "1"]));
  return { label: `pvesh set /pools/${pool}`, script, phase: "update" };
}

export function freeVolume(volume: string): NodeCommand {
  return { label: `pvesm free ${volume}`, script: command("pvesm", "free", volume), phase: "delete" };
}

const CLEAN_ENV = ["env", "-i", "container=lxc", "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"];

/** Runs `argv` inside a container with a clean environment. `pct exec` comes to this, after a second of Perl. */
export function execArgv(ctid: number, ...argv: string[]): string[] {
  return ["lxc-attach", "-n", String(ctid), "--clear-env", "--", ...CLEAN_ENV, ...argv];
}

export const GUARD_FAILED = "the container's marker is not as expected";

/** Checks the marker in the same breath as the command, since an ID can change hands at any time. */
export function onlyIfMarked(ctid: number, token: string, { script, ...rest }: NodeCommand): NodeCommand {
  return { ...rest, script: `${requireMarked(ctid, token)}\n${script}` };
}

export function requireMarked(ctid: number, token: string): string {
  return `grep -qsF ${quote(token)} /etc/pve/lxc/${ctid}.conf || { echo ${quote(GUARD_FAILED)}; exit 1; }`;
}

/** Keeps two runs of one resource from creating a container each. Proxmox must store `text` as it is. */
export function unlessAnyMarked(text: string, { script, ...rest }: NodeCommand): NodeCommand {
  const guard = `! grep -qsF ${quote(text)} /etc/pve/nodes/*/lxc/*.conf || { echo ${quote(GUARD_FAILED)}; exit 1; }`;
  return { ...rest, script: `${guard}\n${script}` };
}
