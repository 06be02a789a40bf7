// `pct set`: every change is first pending, and then applied as far as the container's state allows.
import { datacenterOption } from "../cluster-files";
import { GIB, since } from "../state";
import { numbered, requireDigest, requireUnprotected, requireWritable, withConfig, writeConfig } from "./config-file";
import type { Config } from "./config-file";
import { rootId, writeInterfaces } from "./guest-files";
import { mountPoint, plugDevice, requireDevice } from "./mounts";
import { normaliseNetwork, plugNetwork, requireBridge, unplugNetwork } from "./network";
import { complain, notModelled, ParameterError } from "./output";
import { splitList, type Values } from "./rules";
import { initPid, isRunning } from "./runtime";
import { configRules, MOUNT, NET } from "./schema";
import { allocate, findVolume, formatVolume, free, isHostPath, printSize, requireVolume } from "./storage";
import { containerStorage, storageOf, usableStorage, type Volume } from "./storage";

const LIVE = /^(description|tags|onboot|startup|protection|lock|hostname|cores|memory|swap|cpulimit|cpuunits)$/;
const isDisk = (key: string): boolean => /^(rootfs|mp\d+|unused\d+)$/.test(key);
const isMount = (key: string): boolean => /^mp\d+$/.test(key);
export const volumeOf = (value: string): string => MOUNT.parse(value).volume ?? "";
export const disksOf = (values: Values): [string, string][] => Object.entries(values).filter(([key]) => isDisk(key));

function normaliseTags(value: string): string {
  const style = datacenterOption("tag-style");
  const tags = [...new Set(splitList(style.includes("case-sensitive=1") ? value : value.toLowerCase()))];
  return (style.includes("ordering=config") ? tags : tags.sort()).join(";");
}

/** A value as it is stored. */
export function normalise(key: string, value: string): string {
  if (/^(hookscript|entrypoint)$/.test(key)) throw notModelled(`the option '${key}'`);
  if (/^net\d+$/.test(key)) return normaliseNetwork(key, value);
  if (/^dev\d+$/.test(key)) requireDevice(value);
  if (key === "tags") return normaliseTags(value);
  if (key === "cpuunits") return String(Math.min(Number(value), 10000));
  return key === "nameserver" || key === "searchdomain" ? splitList(value).join(" ") : value;
}

/** Allocates the volume if the value asks for a new one, and fills in its size. */
export function provideVolume(config: Config, value: string, allocated: Volume[] = []): string {
  const disk = MOUNT.parse(value);
  const { volume: wanted = "" } = disk;
  if (isHostPath(wanted)) return MOUNT.print(disk);
  const gib = /:(\d+(\.\d+)?)$/.exec(wanted)?.[1];
  const volume = gib
    ? allocate(usableStorage(storageOf(wanted)), config.id, Math.round(Number(gib) * 1024) * (GIB / 1024))
    : requireVolume(wanted);
  if (gib) {
    allocated.push(volume);
    formatVolume(volume, rootId(config));
  }
  return MOUNT.print({ ...disk, volume: volume.volid, size: printSize(volume.size) });
}

export function destroyVolume({ id }: Config, volid: string): void {
  const volume = isHostPath(volid) ? undefined : findVolume(volid);
  if (volume?.owner === id) free(volume);
  else if (volume) complain(`ignore deletion of '${volid}', CT ${id} isn't the owner!`);
}

/** Keeps a volume that nothing refers to any more as the lowest free `unusedN`. */
export function keepUnused({ values }: Config, volid: string): void {
  if (isHostPath(volid) || disksOf(values).some(([, value]) => volumeOf(value) === volid)) return;
  let index = 0;
  while (`unused${index}` in values) index++;
  values[`unused${index}`] = volid;
}

function applyDelete(config: Config, key: string): void {
  const old = config.values[key];
  if (old && key.startsWith("unused")) {
    const users = Object.values(config.snapshots).flatMap(({ values }) => disksOf(values));
    if (!users.some(([, value]) => volumeOf(value) === old)) destroyVolume(config, old);
  }
  delete config.values[key];
  if (old && isMount(key)) keepUnused(config, volumeOf(old));
  unmarkDelete(config, key);
}

function applyValue(config: Config, key: string): void {
  const { values, pending } = config;
  const old = values[key];
  values[key] = isMount(key) ? provideVolume(config, pending[key]!) : pending[key]!;
  delete pending[key];
  if (!isMount(key)) return;
  for (const [slot, volid] of numbered(values, "unused")) if (volid === volumeOf(values[key])) delete values[slot];
  if (old) keepUnused(config, volumeOf(old));
}

function unmarkDelete({ pending }: Config, key: string): void {
  pending.delete = splitList(pending.delete)
    .filter((other) => other !== key)
    .join();
  if (!pending.delete) delete pending.delete;
}

/** Applies all pending changes of a stopped container. One that fails stays pending. */
export function applyPending(config: Config): Values {
  const failures: Values = {};
  for (const key of splitList(config.pending.delete)) applyDelete(config, key);
  for (const key of Object.keys(config.pending).sort()) {
    try {
      applyValue(config, key);
    } catch (error) {
      failures[key] = `unable to apply pending change ${key} : ${(error as Error).message}`;
    }
  }
  return failures;
}

function hotplugValue(config: Config, key: string, value: string): void {
  const old = config.values[key];
  if (key.startsWith("net")) {
    requireBridge(NET.parse(value).bridge);
    plugNetwork(config.id, initPid(config.id), key, old, value);
    applyValue(config, key);
    writeInterfaces(config);
  } else if (isMount(key) && !old) {
    applyValue(config, key);
    mountPoint(config, config.values[key]!);
  } else if (/^dev\d+$/.test(key) && !old && since("6.0.4")) {
    plugDevice(config, key, value);
    applyValue(config, key);
  } else if (LIVE.test(key)) applyValue(config, key);
}

function hotplug(config: Config): void {
  for (const key of splitList(config.pending.delete)) {
    if (/^net\d$/.test(key)) unplugNetwork(config.id, key);
    if (LIVE.test(key) || /^(net\d|unused\d+)$/.test(key)) applyDelete(config, key);
  }
  for (const [key, value] of Object.entries(config.pending)) {
    try {
      hotplugValue(config, key, value);
    } catch (error) {
      throw new ParameterError({ [key]: `unable to hotplug ${key}: ${(error as Error).message}` });
    }
  }
}

function requestDelete(config: Config, key: string): void {
  const { id, values, pending } = config;
  if (!(key in values) && !(key in pending))
    return complain(`cannot delete '${key}' - not set in current configuration!`);
  if (/^(memory|rootfs|ostype)$/.test(key)) throw new Error(`unable to delete required option '${key}'`);
  if (key === "unprivileged") throw new Error(`unable to delete read-only option: '${key}'`);
  if (isDisk(key)) requireUnprotected(config, `can't remove CT ${id} drive '${key}'`);
  delete pending[key];
  if (key in values) pending.delete = [...new Set([...splitList(pending.delete), key])].sort().join();
}

function requestValue(config: Config, key: string, value: string): void {
  if (key === "unprivileged") throw new Error(`unable to modify read-only option: '${key}'`);
  if (key === "env") throw notModelled("changing 'env'");
  if (isDisk(key)) {
    requireUnprotected(config, `can't update CT ${config.id} drive '${key}'`);
    if (!isHostPath(volumeOf(value))) containerStorage(storageOf(volumeOf(value)));
  }
  unmarkDelete(config, key);
  config.pending[key] = normalise(key, value);
  if (config.pending[key] === config.values[key]) delete config.pending[key];
}

export function setOptions({ vmid, digest, delete: deletions, revert, ...changes }: Values): void {
  if (deletions === undefined && revert === undefined && Object.keys(changes).length === 0) {
    throw new Error("no options specified");
  }
  for (const key of splitList(deletions)) {
    if (key in changes)
      throw new ParameterError({ delete: `you can't use '-${key}' and -delete ${key}' at the same time` });
    if (!(key in configRules())) throw new ParameterError({ delete: `unknown option '${key}'` });
  }
  withConfig(Number(vmid), (config) => {
    requireDigest(config, digest);
    for (const key of splitList(revert)) {
      delete config.pending[key];
      unmarkDelete(config, key);
    }
    for (const key of splitList(deletions)) requestDelete(config, key);
    for (const [key, value] of Object.entries(changes)) requestValue(config, key, value);
    requireWritable(config.id);
    let failures: Values = {};
    if (isRunning(config.id)) hotplug(config);
    else failures = applyPending(config);
    writeConfig(config);
    for (const [, value] of numbered(config.values, "net")) requireBridge(NET.parse(value).bridge);
    if (Object.keys(failures).length > 0) throw new ParameterError(failures);
  });
}
