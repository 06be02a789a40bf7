// The disks that a config names: `rootfs`, `mpN` and `unusedN`.
import { GIB } from "../state";
import { numbered, type Config } from "./config-file";
import { rootId } from "./guest-files";
import { complain } from "./output";
import type { Values } from "./rules";
import { MOUNT, unreadableMount } from "./schema";
import { allocate, formatVolume, free, isHostPath, knownStorage, ownerOf, printSize } from "./storage";
import { storageOf, usableStorage, type Volume } from "./storage";

export const isMount = (key: string): boolean => /^mp\d+$/.test(key);
export const isUnused = (key: string): boolean => /^unused\d+$/.test(key);

export function volumeOf(value: string): string {
  const problem = unreadableMount(value);
  if (problem) throw new Error(problem);
  return MOUNT.parse(value).volume!;
}

/** In slot order. Proxmox passes over a line that it cannot read. */
export const mountPointsOf = (values: Values): [string, string][] =>
  numbered(values, "mp").filter(([, value]) => !unreadableMount(value));

export const attachedDisksOf = (values: Values): [string, string][] => [
  ...Object.entries(values).filter(([key]) => key === "rootfs"),
  ...mountPointsOf(values),
];

export const disksOf = (values: Values): [string, string][] => [
  ...attachedDisksOf(values),
  ...numbered(values, "unused"),
];

export const isAttached = (values: Values, volid: string): boolean =>
  attachedDisksOf(values).some(([, value]) => volumeOf(value) === volid);

export const isInSnapshot = ({ snapshots }: Config, volid: string): boolean =>
  Object.values(snapshots).some(({ values }) => isAttached(values, volid));

/** The size that `STORAGE:GiB` asks for; undefined for any other volume. */
export function requestedBytes(volume: string): number | undefined {
  const gib = /^[^/:]+:(\d+(\.\d+)?)$/.exec(volume)?.[1];
  return gib === undefined ? undefined : Math.floor(Number(gib) * 1024) * (GIB / 1024);
}

/** Makes the volume if the value asks for a new one, and adds it to `allocated`. Returns the value to store. */
export function provideVolume(config: Config, value: string, allocated: Volume[]): string {
  const disk = MOUNT.parse(value);
  const size = requestedBytes(disk.volume!);
  if (size === undefined) return MOUNT.print(disk);
  const volume = allocate(usableStorage(storageOf(disk.volume!)), config.id, size);
  allocated.push(volume);
  formatVolume(volume, rootId(config));
  return MOUNT.print({ ...disk, volume: volume.volid, size: printSize(size) });
}

export function destroyVolume({ id }: Config, volid: string): void {
  if (isHostPath(volid)) return;
  knownStorage(storageOf(volid));
  if (ownerOf(volid) === id) free(volid);
  else complain(`ignore deletion of '${volid}', CT ${id} isn't the owner!`);
}

/** Frees what the config and its pending changes name, in slot order, and stops at the first that fails. */
export function destroyVolumes(config: Config): void {
  const named = [config.values, config.pending].flatMap(disksOf).map(([, value]) => volumeOf(value));
  for (const volid of new Set(named)) if (requestedBytes(volid) === undefined) destroyVolume(config, volid);
}

/** Lists a volume as the lowest free `unusedN`. Writing the config drops that line while the volume is attached. */
export function keepUnused({ values }: Config, volid: string): void {
  if (isHostPath(volid) || numbered(values, "unused").some(([, other]) => other === volid)) return;
  let index = 0;
  while (`unused${index}` in values) index++;
  values[`unused${index}`] = volid;
}
