// `pct move-volume` and `pct resize`
import { run } from "../system";
import { destroyVolume, disksOf, keepUnused, volumeOf } from "./changes";
import { readConfig, requireDigest, requireWritable, withConfig, writeConfig, type Config } from "./config-file";
import { print, task, uncheckedTask } from "./output";
import type { Values } from "./rules";
import { isRunning } from "./runtime";
import { MOUNT } from "./schema";
import { allocate, containerStorage, isHostPath, parseSize, printSize, requireSpace, requireVolume } from "./storage";
import { saveVolume, storageOf, usableStorage } from "./storage";

export function moveVolume({ vmid, volume: key = "", storage: name = "", delete: deleteOld }: Values): void {
  const move = (config: Config) => {
    if (isRunning(config.id)) throw new Error("cannot move volumes of a running container");
    if (!config.values[key]) throw new Error(`volume '${key}' does not exist`);
    const mount = MOUNT.parse(config.values[key]);
    if (isHostPath(mount.volume!)) throw new Error("unable to move a bind mount point");
    if (storageOf(mount.volume!) === name) throw new Error("you can't move to the same storage with same format");
    const snapshotted = Object.values(config.snapshots).flatMap(({ values }) => disksOf(values));
    if (deleteOld === "1" && snapshotted.some(([, value]) => volumeOf(value) === mount.volume)) {
      throw new Error("you can't move a volume with snapshots and delete the source");
    }
    const storage = containerStorage(name);
    const old = requireVolume(mount.volume!);
    requireWritable(config.id);
    task(() => {
      const copy = { ...allocate(storage, config.id, old.size), base: old.base };
      run("cp", ["-aT", `${old.folder}/data`, `${copy.folder}/data`]);
      saveVolume(copy);
      config.values[key] = MOUNT.print({ ...mount, volume: copy.volid });
      if (deleteOld === "1") destroyVolume(config, old.volid);
      else keepUnused(config, old.volid);
      writeConfig(config);
    });
  };
  withConfig(Number(vmid), move);
}

export function resizeDisk({ vmid, disk = "", size = "", digest }: Values): void {
  const { id } = readConfig(Number(vmid));
  uncheckedTask(() =>
    withConfig(id, (config) => {
      requireDigest(config, digest);
      if (!config.values[disk]) throw new Error(`disk '${disk}' does not exist`);
      const mount = MOUNT.parse(config.values[disk]);
      if (isHostPath(mount.volume!)) throw new Error(`can't resize mount point type 'bind'`);
      const volume = requireVolume(mount.volume!);
      if (volume.owner !== id) throw new Error(`can't resize mount point owned by another container (${volume.owner})`);
      const bytes = parseSize(size) + (size.startsWith("+") ? volume.size : 0);
      if (bytes < volume.size) throw new Error("unable to shrink disk size");
      if (bytes === volume.size) throw new Error("disk is already at specified size");
      requireSpace(usableStorage(storageOf(volume.volid)), bytes - volume.size);
      saveVolume({ ...volume, size: bytes });
      config.values[disk] = MOUNT.print({ ...mount, size: printSize(bytes) });
      writeConfig(config);
      print(`The filesystem on ${volume.volid} is now ${Math.floor(bytes / 4096)} (4k) blocks long.`);
    }),
  );
}
