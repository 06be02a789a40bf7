import { command } from "../../ssh";

// Commands that a message asks the user to run.

export const finishDestroy = (ctid: number): string => `pct unlock ${ctid} && pct destroy ${ctid} --purge 1`;

export const removeHalfMade = (ctid: number): string => `pct unlock ${ctid}; pct destroy ${ctid}`;

export const rollback = (ctid: number, name: string): string => `pct rollback ${ctid} ${name} --start 1`;

export const freeVolume = (volume: string): string => command("pvesm", "free", volume);

export const journal = (ctid: number, unit: string): string =>
  command("pct", "exec", String(ctid), "--", "journalctl", "-n", "50", "-u", unit);

export const zfsSnapshots = (volume: string): string =>
  `zfs list -t snapshot -s creation "$(${command("pvesm", "path", volume)})"`;

export const unlock = (ctid: number): string => `pct unlock ${ctid}`;
