// `pct migrate`, and the way one node reaches another.
import fs from "node:fs";
import path from "node:path";
import { publishGuests } from "../cluster-files";
import { readState, withClusterLock } from "../state";
import { remove, run } from "../system";
import { disksOf } from "./changes";
import { configFile, readConfig, requireQuorum, withConfig, writeConfig, type Config } from "./config-file";
import { halt } from "./lifecycle";
import { ParameterError, print, task, THIS_NODE } from "./output";
import type { Values } from "./rules";
import { isRunning } from "./runtime";
import { MOUNT } from "./schema";
import { freeVolumeName, isHostPath, isShared, requireVolume, storageOf, usableStorage, volumeFolder } from "./storage";
import { volumeName } from "./storage";

export const quote = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/** The arguments of the `ssh` that runs a command on another node. */
export function sshTo(name: string, command: string[]): string[] {
  const node = readState().nodes.find((candidate) => candidate.name === name);
  if (!node) throw new Error(`no such cluster node '${name}'`);
  const known = [`UserKnownHostsFile=/etc/pve/nodes/${name}/ssh_known_hosts`, "GlobalKnownHostsFile=none"];
  const options = ["BatchMode=yes", `HostKeyAlias=${name}`, ...known].flatMap((option) => ["-o", option]);
  return ["-e", "none", ...options, `root@${node.ip}`, command.map(quote).join(" ")];
}

const log = (text: string): void => print(`${new Date().toLocaleString("sv")} ${text}`);

/** The local volumes, each with the storage that takes it on the target. */
function volumesToMove(config: Config, target: string, targetStorage?: string) {
  return disksOf(config.values).flatMap(([key, value]) => {
    const { volume = "", shared } = MOUNT.parse(value);
    if (isHostPath(volume) && shared !== "1") throw new Error(`cannot migrate local bind mount point '${key}'`);
    if (isHostPath(volume) || isShared(usableStorage(storageOf(volume)))) return [];
    return { key, volume: requireVolume(volume), storage: usableStorage(targetStorage ?? storageOf(volume), target) };
  });
}

function move(config: Config, { target = "", timeout = "180", "target-storage": targetStorage }: Values): void {
  run("/usr/bin/ssh", sshTo(target, ["/bin/true"]));
  volumesToMove(config, target, targetStorage);
  if (isRunning(config.id)) halt(config, Number(timeout));
  log(`starting migration of CT ${config.id} to node '${target}'`);
  for (const { volume, storage } of volumesToMove(config, target, targetStorage)) {
    const oldName = volumeName(volume.volid);
    const keepsName =
      storage.name === storageOf(volume.volid) && !fs.existsSync(volumeFolder(storage, oldName, target));
    const name = keepsName ? oldName : freeVolumeName(storage, config.id, target);
    const folder = volumeFolder(storage, name, target);
    fs.mkdirSync(path.dirname(folder), { recursive: true });
    fs.renameSync(volume.folder, folder);
    for (const { values } of [config, ...Object.values(config.snapshots)]) {
      for (const [key, value] of disksOf(values)) {
        const disk = MOUNT.parse(value);
        if (disk.volume === volume.volid) values[key] = MOUNT.print({ ...disk, volume: `${storage.name}:${name}` });
      }
    }
  }
  writeConfig(config);
  remove(`/var/lib/lxc/${config.id}`);
  withClusterLock(() => {
    fs.renameSync(configFile(config.id), configFile(config.id, target));
    publishGuests();
  });
}

export function migrate(values: Values): void {
  const { vmid = "", target = "", restart } = values;
  if (target === THIS_NODE) throw new ParameterError({ target: "target is local node." });
  requireQuorum();
  const startThere = sshTo(target, ["pct", "start", vmid]);
  const running = isRunning(readConfig(Number(vmid)).id);
  if (running && restart !== "1") throw new Error("can't migrate running container without --online or --restart");
  task(() => {
    withConfig(Number(vmid), (config) => {
      try {
        move(config, values);
      } catch (error) {
        log(`ERROR: migration aborted (duration 00:00:00): ${(error as Error).message}`);
        throw new Error("migration aborted", { cause: error });
      }
    });
    if (running) run("/usr/bin/ssh", startThere);
    log("migration finished successfully (duration 00:00:01)");
  });
}
