// `pct move-volume`: to another storage, or to another container.
import { findGuest } from "../cluster-files";
import { replicationJobsOf } from "../jobs";
import { run } from "../system";
import { isRunning } from "./cgroups";
import { readConfig, requireDigest, requireUnlocked, requireWritable, withConfig } from "./config-file";
import { withConfigLock, writeConfig, type Config } from "./config-file";
import { isInSnapshot, isUnused, keepUnused, volumeOf } from "./disks";
import { filesOf } from "./file-systems";
import { rootId } from "./guest-files";
import { unmountAll } from "./mounts";
import { print, task, taskWarning } from "./output";
import { applyPending, hotplugPending } from "./pending";
import { maybeCutPower, maybeCutPowerUnder } from "./power-cut";
import type { Values } from "./rules";
import { MOUNT } from "./schema";
import { allocate, formatVolume, free, giveVolume, isHostPath, requireContainerContent } from "./storage";
import { knownStorage, requireVolume, storageOf, usableStorage } from "./storage";

function moveToStorage(config: Config, { volume: key = "", storage = "", delete: deleteOld, digest }: Values): void {
  if (isRunning(config.id)) throw new Error("cannot move volumes of a running container");
  if (isUnused(key)) {
    throw new Error(`cannot move volume '${key}', only configured volumes can be moved to another storage`);
  }
  const volid = volumeOf(config.values[key] ?? "");
  if (deleteOld === "1" && isInSnapshot(config, volid)) {
    throw new Error("you can't move a volume with snapshots and delete the source");
  }
  requireDigest(config, digest);
  requireWritable(config.id);
  task(() => {
    if (isHostPath(volid)) throw new Error(`unable to parse volume ID '${volid}'`);
    const old = requireVolume(volid);
    requireContainerContent(storage);
    const copy = { ...allocate(usableStorage(storage), config.id, old.size), base: old.base };
    formatVolume(copy, rootId(config));
    maybeCutPowerUnder("disk", config);
    run("cp", ["-aT", filesOf(old), filesOf(copy)]);
    config.values[key] = MOUNT.print({ ...MOUNT.parse(config.values[key]!), volume: copy.volid });
    if (deleteOld !== "1") keepUnused(config, volid);
    writeConfig(config);
    if (deleteOld === "1") free(volid);
  });
}

function checkHandOver({ vmid, volume: key = "", ...values }: Values) {
  const { "target-vmid": targetId, "target-volume": targetKey = key } = values;
  if (key === "rootfs" || targetKey === "rootfs") throw new Error("Cannot move to/from 'rootfs'");
  if (isUnused(key) && !isUnused(targetKey)) throw new Error("Moving an unused volume to a used one is not possible");
  const [from, to] = [vmid, targetId].map((id) => {
    const node = findGuest(Number(id))?.node;
    if (!node) throw new Error(`could not find CT ${id}`);
    return node;
  });
  if (from !== to) throw new Error(`Both containers need to be on the same node (${from} != ${to})`);
  const source = readConfig(Number(vmid));
  const target = targetId === vmid ? source : readConfig(Number(targetId));
  [source, target].forEach(requireUnlocked);
  requireDigest(source, values.digest);
  requireDigest(target, values["target-digest"]);
  if (!source.values[key]) throw new Error(`volume '${key}' for container '${vmid}' does not exist`);
  if (targetKey in target.values) {
    throw new Error(`Target volume key '${targetKey}' is already in use for container '${targetId}'`);
  }
  const volid = volumeOf(source.values[key]);
  if (isInSnapshot(source, volid)) throw new Error("Cannot move volume used by a snapshot to another container");
  if (isHostPath(volid)) throw new Error("Storage does not support moving of this disk to another container");
  if (isRunning(source.id) && !isUnused(key)) {
    throw new Error("Cannot move in-use volume while the source CT is running - detach or shutdown first");
  }
  if (replicationJobsOf(target.id).length > 0 && knownStorage(storageOf(volid)).type !== "zfspool") {
    throw new Error(
      `Cannot move volume on storage '${storageOf(volid)}' to a replicated container - missing replication support`,
    );
  }
  return { source, key, target, targetKey, volid };
}

function handOver(values: Values): void {
  const { source, key, target, targetKey, volid } = checkHandOver(values);
  requireWritable(source.id);
  print(`moving volume '${key}' from container '${source.id}' to '${target.id}'`);
  if (!isRunning(source.id)) unmountAll(source);
  const renamed = giveVolume(requireVolume(volid), target.id);
  maybeCutPower();
  const mount = MOUNT.print({ ...MOUNT.parse(source.values[key]!), volume: renamed });
  delete source.values[key];
  print(`removing volume '${key}' from container '${source.id}' config`);
  writeConfig(source);
  if (isUnused(targetKey)) target.values[targetKey] = renamed;
  else {
    target.pending[targetKey] = mount;
    const failures = (isRunning(target.id) ? hotplugPending : applyPending)(target, [targetKey]);
    Object.values(failures).forEach(taskWarning);
  }
  writeConfig(target);
  print(`target container '${target.id}' updated with '${targetKey}'`);
}

export function moveVolume(values: Values): void {
  const { vmid, storage, "target-vmid": targetId } = values;
  if (storage && targetId) throw new Error("either set storage or target-vmid, but not both");
  if (storage) return withConfig(Number(vmid), (config) => moveToStorage(config, values));
  if (!targetId) throw new Error("both 'storage' and 'target-vmid' missing, either needs to be set");
  checkHandOver(values);
  const work = () => handOver(values);
  task(() => withConfigLock(Number(vmid), targetId === vmid ? work : () => withConfigLock(Number(targetId), work)));
}
