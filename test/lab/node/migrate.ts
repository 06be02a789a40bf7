// `pct migrate`
import fs from "node:fs";
import { publishGuests } from "../cluster-files";
import { isManaged } from "../ha-files";
import { turnReplicationRound } from "../jobs";
import { withClusterLock, type Storage } from "../state";
import { run } from "../system";
import { isRunning } from "./cgroups";
import { configFile, readConfig, requireQuorum, withConfig, writeConfig, type Config } from "./config-file";
import { attachedDisksOf, disksOf, isInSnapshot, requestedBytes, volumeOf } from "./disks";
import { requestMigration } from "./ha-requests";
import { boot, halt } from "./lifecycle";
import { unmountAll } from "./mounts";
import { ParameterError, print, task, THIS_NODE } from "./output";
import { requireNode, sshTo } from "./peers";
import { maybeCutPowerUnder } from "./power-cut";
import { splitList, type Values } from "./rules";
import { MOUNT } from "./schema";
import { freeVolumeName, holdsFiles, isHostPath, isShared, knownStorage, ownerOf, relocate } from "./storage";
import { requireVolume, storageOf, usableStorage, volumeFolder, volumeName } from "./storage";

const log = (text: string): void => print(`${new Date().toLocaleString("sv")} ${text}`);

interface Route {
  target: string;
  /** From `--target-storage`: `STORAGE` for all, `FROM:TO` pairs, or `1`. */
  map: string[];
}

function destinationOf(volid: string, { target, map }: Route): Storage {
  const source = usableStorage(storageOf(volid));
  const mapped = map.find((entry) => entry.startsWith(`${source.name}:`))?.split(":")[1];
  const forAll = map.find((entry) => entry !== "1" && !entry.includes(":"));
  return usableStorage(isShared(source) ? source.name : (mapped ?? forAll ?? source.name), target);
}

/** What Proxmox finds while the container still runs. */
function prepare(config: Config, route: Route): void {
  for (const [key, value] of disksOf(config.values)) {
    const { volume = "", shared } = MOUNT.parse(value);
    if (isHostPath(volume) && shared !== "1") throw new Error(`cannot migrate local bind mount point '${key}'`);
    const storage = isHostPath(volume) ? undefined : destinationOf(volume, route);
    if (storage?.content.includes("rootdir") === false) {
      throw new Error(`${volume}: content type 'rootdir' is not available on storage '${storage.name}'`);
    }
  }
  run("/usr/bin/ssh", sshTo(route.target, ["/bin/true"]));
}

const sectionsOf = (config: Config): Values[] => [
  ...[config.values, config.pending],
  ...Object.values(config.snapshots).map(({ values }) => values),
];

function localVolumes(config: Config): string[] {
  const disks = [...disksOf(config.values), ...sectionsOf(config).flatMap(attachedDisksOf)];
  return [...new Set(disks.map(([, value]) => volumeOf(value)))]
    .filter((volid) => !isHostPath(volid) && requestedBytes(volid) === undefined)
    .filter((volid) => !isShared(knownStorage(storageOf(volid))));
}

function obstacleTo(config: Config, volid: string): string | undefined {
  if (ownerOf(volid) !== config.id) return `owned by other guest (owner = ${ownerOf(volid)})`;
  const keepsSnapshots = knownStorage(storageOf(volid)).type === "zfspool";
  return isInSnapshot(config, volid) && !keepsSnapshots ? "non-migratable snapshot exists" : undefined;
}

/** ZFS sends and receives only its own streams. */
function requireCommonFormat(volid: string, storage: Storage): void {
  const { type } = knownStorage(storageOf(volid));
  if ((type === "zfspool") === (storage.type === "zfspool")) return;
  const reason =
    type === "zfspool" && !holdsFiles(storage)
      ? `unsupported format 'subvol' for storage type ${storage.type}`
      : `cannot migrate from storage type '${type}' to '${storage.type}'`;
  throw new Error(`storage migration for '${volid}' to storage '${storage.name}' failed - ${reason}`);
}

/** A volume keeps its number unless the target has that one already. */
function transfer(volid: string, storage: Storage, target: string): string {
  const disk = volumeName(volid).replace(/^\d+\/|\.raw$/g, "");
  const wanted = holdsFiles(storage) ? `${ownerOf(volid)}/${disk}.raw` : disk;
  const isTaken = fs.existsSync(volumeFolder(storage, wanted, target));
  const name = isTaken ? freeVolumeName(storage, ownerOf(volid), target) : wanted;
  const moved = relocate(requireVolume(volid), storage, name, target);
  log(`volume '${volid}' is '${moved}' on the target`);
  return moved;
}

function move(config: Config, route: Route): void {
  log(`starting migration of CT ${config.id} to node '${route.target}'`);
  const volumes = localVolumes(config);
  const refused = volumes.filter((volid) => obstacleTo(config, volid));
  for (const volid of refused) log(`can't migrate local volume '${volid}': ${obstacleTo(config, volid)}`);
  if (refused.length > 0) throw new Error("can't migrate CT - check log");
  for (const volid of volumes) requireCommonFormat(requireVolume(volid).volid, destinationOf(volid, route));
  unmountAll(config);
  const moved = new Map(volumes.map((volid) => [volid, transfer(volid, destinationOf(volid, route), route.target)]));
  for (const values of sectionsOf(config)) {
    for (const [key, value] of disksOf(values)) {
      const volume = moved.get(volumeOf(value));
      if (volume) values[key] = MOUNT.print({ ...MOUNT.parse(value), volume });
    }
  }
  writeConfig(config);
  withClusterLock(() => {
    fs.renameSync(configFile(config.id), configFile(config.id, route.target));
    publishGuests();
    turnReplicationRound(config.id, THIS_NODE, route.target);
  });
}

/** Shuts a running container down, and starts it again wherever it ends up. */
export function migrateNow(id: number, route: Route, timeoutSeconds = 180): void {
  const wasRunning = isRunning(id);
  const attempt = (config: Config) => {
    prepare(config, route);
    if (wasRunning) {
      log(`shutdown CT ${id}`);
      halt(config, timeoutSeconds);
    }
    maybeCutPowerUnder("migrate", config);
    try {
      move(config, route);
    } catch (error) {
      if (wasRunning) {
        log("start container on source node");
        boot(config);
      }
      throw error;
    }
  };
  try {
    withConfig(id, attempt);
  } catch (error) {
    log(`ERROR: migration aborted (duration 00:00:00): ${(error as Error).message}`);
    throw new Error("migration aborted", { cause: error });
  }
  if (wasRunning) run("/usr/bin/ssh", sshTo(route.target, ["pct", "start", String(id)]));
  log("migration finished successfully (duration 00:00:01)");
}

export function migrate({ vmid, target = "", restart, timeout = "180", "target-storage": storages }: Values): void {
  if (target === THIS_NODE) throw new ParameterError({ target: "target is local node." });
  requireQuorum();
  requireNode(target);
  const { id } = readConfig(Number(vmid));
  if (isRunning(id) && restart !== "1")
    throw new Error("can't migrate running container without --online or --restart");
  const map = splitList(storages);
  for (const name of map.filter((entry) => entry !== "1").map((entry) => entry.replace(/.*:/, ""))) {
    if (!usableStorage(name, target).content.includes("rootdir")) {
      throw new Error(`storage '${name}' does not support CT rootdirs`);
    }
  }
  task(() => {
    if (!isManaged(id)) return migrateNow(id, { target, map }, Number(timeout));
    print(`Requesting HA migration for CT ${id} to node ${target}`);
    requestMigration(id, target);
  });
}
