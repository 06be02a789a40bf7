// `pct destroy`
import fs from "node:fs";
import { grantsOn, revoke } from "../access";
import { assignPool, firewallFile, publishGuests } from "../cluster-files";
import { findService, removeService } from "../ha-files";
import { removeFromBackupJobs, removeReplicationJobs, replicationJobsOf } from "../jobs";
import { isOnNode, readState, withClusterLock } from "../state";
import { listFolder, remove } from "../system";
import { isRunning } from "./cgroups";
import { configFile, readConfig, requireUnlocked, requireUnprotected, requireWritable } from "./config-file";
import { parseConfig, withConfig, writeConfig, type Config } from "./config-file";
import { destroyVolumes } from "./disks";
import { requestStop } from "./ha-requests";
import { releaseAddresses } from "./ipam";
import { print, task, THIS_NODE } from "./output";
import { maybeCutPower } from "./power-cut";
import type { Values } from "./rules";
import { stop } from "./runtime";
import { free, listVolumes } from "./storage";

export function removeConfig(id: number): void {
  withClusterLock(() => {
    remove(configFile(id));
    publishGuests();
  });
}

function freeUnreferenced(id: number): void {
  const storages = readState().storages.filter(
    (s) => s.enabled !== false && s.active !== false && isOnNode(s, THIS_NODE),
  );
  for (const { volid, owner } of storages.flatMap((storage) => listVolumes(storage))) if (owner === id) free(volid);
}

/** The folder of a container that has ever run holds more than this, and stays. */
function tidyFolder(id: number): void {
  const removeIfEmpty = (folder: string) => {
    if (fs.existsSync(folder) && listFolder(folder).length === 0) fs.rmdirSync(folder);
  };
  removeIfEmpty(`/var/lib/lxc/${id}/rootfs`);
  remove(`/var/lib/lxc/${id}/config`);
  removeIfEmpty(`/var/lib/lxc/${id}`);
}

function requireRemovable(config: Config, { force, purge }: Values): void {
  const { id } = config;
  requireUnprotected(config, `can't remove CT ${id}`);
  requireUnlocked(config);
  if (purge !== "1") {
    if (findService(id))
      throw new Error(`unable to remove CT ${id} - used in HA resources and purge parameter not set.`);
    const [job] = replicationJobsOf(id);
    if (job) throw new Error(`There is a replication job '${job.id}' for guest '${id}' - Please remove that first.`);
  }
  if (force !== "1" && isRunning(id)) throw new Error(`unable to destroy CT ${id} - container is running`);
}

function dropSurroundings(id: number, purge: boolean): void {
  revoke(grantsOn(id));
  assignPool(id);
  remove(firewallFile(id));
  if (!purge) return;
  print(`purging CT ${id} from related configurations..`);
  removeReplicationJobs(id);
  removeFromBackupJobs(id);
  if (!findService(id)) return;
  removeService(id, true);
  print(`NOTE: removed CT ${id} from HA resource configuration.`);
}

function destroy(config: Config, values: Values): void {
  const { id } = config;
  requireRemovable(config, values);
  requireWritable(id);
  if (isRunning(id)) print(`forced to stop CT ${id} before destroying!`);
  // Nothing waits for the HA manager.
  if (isRunning(id) && findService(id)) requestStop(id, 120);
  else stop(config);
  // If one of them fails, the config stays, and names disks that are gone.
  destroyVolumes(config);
  maybeCutPower();
  if (values["destroy-unreferenced-disks"] === "1") freeUnreferenced(id);
  releaseAddresses(config);
  tidyFolder(id);
  writeConfig(parseConfig(id, "lock: destroyed"));
  withClusterLock(() => dropSurroundings(id, values.purge === "1"));
  removeConfig(id);
}

export function destroyContainer(values: Values): void {
  const id = Number(values.vmid);
  requireRemovable(readConfig(id), values);
  task(() => withConfig(id, (config) => destroy(config, values), true));
}
