// `pct destroy`
import fs from "node:fs";
import { assignPool, publishGuests } from "../cluster-files";
import { isOnNode, readState, withClusterLock } from "../state";
import { listFolder, remove } from "../system";
import { isRunning } from "./cgroups";
import { configFile, readConfig, requireUnlocked, requireUnprotected, requireWritable } from "./config-file";
import { withConfig, type Config } from "./config-file";
import { destroyVolumes } from "./disks";
import { print, task, THIS_NODE } from "./output";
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

function requireRemovable(config: Config, { force }: Values): void {
  const { id } = config;
  requireUnprotected(config, `can't remove CT ${id}`);
  requireUnlocked(config);
  if (force !== "1" && isRunning(id)) throw new Error(`unable to destroy CT ${id} - container is running`);
}

function destroy(config: Config, values: Values): void {
  const { id } = config;
  requireRemovable(config, values);
  requireWritable(id);
  if (isRunning(id)) print(`forced to stop CT ${id} before destroying!`);
  stop(config);
  // If one of them fails, the config stays, and names disks that are gone.
  destroyVolumes(config);
  if (values["destroy-unreferenced-disks"] === "1") freeUnreferenced(id);
  tidyFolder(id);
  withClusterLock(() => assignPool(id));
  if (values.purge === "1") print(`purging CT ${id} from related configurations..`);
  removeConfig(id);
}

export function destroyContainer(values: Values): void {
  const id = Number(values.vmid);
  requireRemovable(readConfig(id), values);
  task(() => withConfig(id, (config) => destroy(config, values), true));
}
