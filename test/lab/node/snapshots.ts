// `pct snapshot`, `rollback`, `delsnapshot` and `listsnapshot`. A snapshot is a copy of each volume's files.
import fs from "node:fs";
import { listFolder, remove, run } from "../system";
import { numbered, readConfig, withConfig, writeConfig, type Config, type Section } from "./config-file";
import { attachedDisksOf, keepUnused, volumeOf } from "./disks";
import { filesOf, fitFileSystem } from "./file-systems";
import { startContainer } from "./lifecycle";
import { print, task, uncheckedTask } from "./output";
import { maybeCutPowerUnder } from "./power-cut";
import type { Values } from "./rules";
import { stop, whileFrozen } from "./runtime";
import { MOUNT } from "./schema";
import { canSnapshot, isHostPath, parseSize, requireVolume, saveVolume, storageOf, usableStorage } from "./storage";

const mounted = (values: Values): string[] => attachedDisksOf(values).map(([, value]) => value);
const folderOf = (disk: string): string => requireVolume(volumeOf(disk)).folder;
const NOT_COPIED = /^(description|snaptime|lock|unused\d+)$/;
const copyOf = (values: Values): Values =>
  Object.fromEntries(Object.entries(values).filter(([k]) => !NOT_COPIED.test(k)));

/** Whether or not any config names it. Copying gives a snapshot's folder its last change. */
function hasNewerSnapshot(volid: string, name: string): boolean {
  const { folder } = requireVolume(volid);
  const timeOf = (entry: string) => fs.statSync(`${folder}/${entry}`).ctimeMs;
  return listFolder(folder).some(
    (entry) => entry.startsWith("snapshot-") && timeOf(entry) > timeOf(`snapshot-${name}`),
  );
}

export function requireSnapshot({ snapshots }: Config, name: string): Section {
  if (!Object.hasOwn(snapshots, name)) throw new Error(`snapshot '${name}' does not exist`);
  return snapshots[name]!;
}

export function takeSnapshot({ vmid, snapname = "", description }: Values): void {
  if (/^(current|vzdump)$/.test(snapname)) throw new Error(`unable to use snapshot name '${snapname}' (reserved name)`);
  task(() =>
    withConfig(Number(vmid), (config) => {
      if (Object.hasOwn(config.snapshots, snapname)) throw new Error(`snapshot name '${snapname}' already used`);
      const disks = mounted(config.values);
      if (disks.map(volumeOf).some((volume) => isHostPath(volume) || !canSnapshot(usableStorage(storageOf(volume))))) {
        throw new Error("snapshot feature is not available");
      }
      const snaptime = String(Math.floor(Date.now() / 1000));
      const values = { ...copyOf(config.values), snaptime, ...(description ? { description } : {}) };
      maybeCutPowerUnder("snapshot", config, ({ snapshots, raw }) => {
        snapshots[snapname] = { values: { ...values, snapstate: "prepare" }, raw };
      });
      config.snapshots[snapname] = { values, raw: config.raw };
      config.values.parent = snapname;
      whileFrozen(config, () => {
        for (const volume of disks.map(volumeOf).map(requireVolume))
          run("cp", ["-aT", filesOf(volume), `${volume.folder}/snapshot-${snapname}`]);
      });
      writeConfig(config);
    }),
  );
}

export function rollBack({ vmid, snapname = "", start }: Values): void {
  task(() =>
    withConfig(Number(vmid), (config) => {
      const snapshot = requireSnapshot(config, snapname);
      const { snapstate } = snapshot.values;
      if (snapstate) throw new Error(`unable to rollback to incomplete snapshot (snapstate = ${snapstate})`);
      const disks = mounted(snapshot.values);
      const onZfs = disks
        .map(volumeOf)
        .find((volid) => usableStorage(storageOf(volid)).type === "zfspool" && hasNewerSnapshot(volid, snapname));
      if (onZfs) {
        throw new Error(`can't rollback, '${snapname}' is not most recent snapshot on '${onZfs}'`);
      }
      stop(config);
      for (const disk of disks) {
        const grown = requireVolume(volumeOf(disk));
        const volume = { ...grown, size: parseSize(MOUNT.parse(disk).size ?? String(grown.size)) };
        remove(filesOf(volume));
        maybeCutPowerUnder("rollback", config);
        saveVolume(volume);
        fitFileSystem(volume);
        run("cp", ["-aT", `${volume.folder}/snapshot-${snapname}`, filesOf(volume)]);
      }
      const before = config.values;
      const restored = disks.map(volumeOf);
      const unused = numbered(before, "unused").filter(([, volid]) => !restored.includes(volid));
      config.values = { ...copyOf(snapshot.values), ...Object.fromEntries(unused), parent: snapname };
      if (before.description) config.values.description = before.description;
      for (const volid of mounted(before).map(volumeOf)) if (!restored.includes(volid)) keepUnused(config, volid);
      writeConfig({ ...config, raw: snapshot.raw, pending: {} });
    }),
  );
  if (start === "1") uncheckedTask(() => startContainer({ vmid: vmid! }));
}

export function deleteSnapshot({ vmid, snapname = "", force }: Values): void {
  task(() =>
    withConfig(Number(vmid), (config) => {
      const { values: deleted } = requireSnapshot(config, snapname);
      if (deleted.snapstate && force !== "1") {
        writeConfig({ ...config, values: { ...config.values, lock: "snapshot-delete" } });
        throw new Error("lvremove snapshot error: Failed to find logical volume");
      }
      for (const disk of mounted(deleted)) remove(`${folderOf(disk)}/snapshot-${snapname}`);
      maybeCutPowerUnder("snapshot-delete", config, ({ snapshots }) => {
        snapshots[snapname]!.values.snapstate = "delete";
      });
      delete config.snapshots[snapname];
      for (const { values } of [config, ...Object.values(config.snapshots)]) {
        if (values.parent !== snapname) continue;
        if (deleted.parent) values.parent = deleted.parent;
        else delete values.parent;
      }
      writeConfig(config);
    }),
  );
}

export function listSnapshots({ vmid }: Values): void {
  const config = readConfig(Number(vmid));
  const all = Object.entries({ ...config.snapshots, current: config });
  const printChildren = (parent: string | undefined, indent: string) => {
    for (const [name, { values }] of all.filter(([, section]) => section.values.parent === parent)) {
      const time = values.snaptime ? new Date(Number(values.snaptime) * 1000).toLocaleString("sv") : "";
      const note = name === "current" ? "You are here!" : (values.description?.split("\n")[0] ?? "no-description");
      print(`${`${indent}\`-> ${name}`.padEnd(30)} ${time.padEnd(23)} ${note}`);
      printChildren(name, `${indent} `);
    }
  };
  printChildren(undefined, "");
}
