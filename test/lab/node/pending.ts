// Applies a container's pending changes. One that fails stays pending, and the others go on.
import { since } from "../state";
import { writeConfig, type Config } from "./config-file";
import { plugDevice } from "./devices";
import { destroyVolume, isAttached, isInSnapshot, isMount, isUnused, keepUnused } from "./disks";
import { provideVolume, volumeOf } from "./disks";
import { writeInterfaces } from "./guest-files";
import { mountPoint } from "./mounts";
import { needsNewInterface, plugNetwork, unplugNetwork } from "./network";
import { complain, isNotModelled } from "./output";
import { splitList, type Values } from "./rules";
import { initPid } from "./runtime";
import { MOUNT } from "./schema";
import { free, isHostPath, printSize, requireVolume, type Volume } from "./storage";

const ONLY_RECORDED = /^(description|tags|onboot|startup|protection|lock|hostname|cores)$/;
const LIMITS = /^(memory|swap|cpulimit|cpuunits)$/;

export function unmarkDelete({ pending }: Config, key: string): void {
  pending.delete = splitList(pending.delete)
    .filter((other) => other !== key)
    .join();
  if (!pending.delete) delete pending.delete;
}

function applyDelete(config: Config, key: string): void {
  const old = config.values[key];
  if (old && isMount(key)) keepUnused(config, volumeOf(old));
  if (old && isUnused(key)) {
    const inUse = isAttached(config.values, old) || isAttached(config.pending, old) || isInSnapshot(config, old);
    if (!inUse) destroyVolume(config, old);
  }
  delete config.values[key];
  unmarkDelete(config, key);
}

/** A volume that is not there is no error yet. */
function withTrueSize(value: string): string {
  const mount = MOUNT.parse(value);
  try {
    if (!isHostPath(mount.volume!)) mount.size = printSize(requireVolume(mount.volume!).size);
  } catch (error) {
    complain(`Could not rescan volume size - ${(error as Error).message}\n`);
  }
  return MOUNT.print(mount);
}

function applyMount(config: Config, key: string, running: boolean): void {
  const asked = config.pending[key]!;
  const allocated: Volume[] = [];
  const provided = provideVolume(config, asked, allocated);
  try {
    const value = allocated.length > 0 ? provided : withTrueSize(asked);
    if (running) mountPoint(config, allocated.length > 0 ? provided : asked, "running");
    if (config.values[key]) keepUnused(config, volumeOf(config.values[key]));
    config.pending[key] = value;
  } catch (error) {
    for (const { volid } of allocated) free(volid);
    throw error;
  }
}

function accept({ values, pending }: Config, key: string): void {
  values[key] = pending[key]!;
  delete pending[key];
}

/** The one change that saves the config as it goes, and with it whatever else is applied or pending by then. */
function hotplugNetwork(config: Config, key: string): void {
  const { id, values, pending } = config;
  if (values[key] && needsNewInterface(values[key], pending[key]!)) {
    unplugNetwork(id, key);
    delete values[key];
    writeConfig(config);
  }
  plugNetwork(id, initPid(id), key, values[key], pending[key]!);
  values[key] = pending[key]!;
  writeConfig(config);
  writeInterfaces(config);
}

function hotplugValue(config: Config, key: string): void {
  const isNew = !(key in config.values);
  if (key.startsWith("net")) hotplugNetwork(config, key);
  else if (isMount(key) && isNew) applyMount(config, key, true);
  else if (/^dev\d+$/.test(key) && isNew && since("6.0.4")) plugDevice(config, key, config.pending[key]!);
  else if (!LIMITS.test(key)) return;
  accept(config, key);
}

type Step = (key: string) => void;

/** Deletions first, then values, each in the order of the keys as text. Returns the reason for each that failed. */
function applyEach({ pending }: Config, selection: string[] | undefined, remove: Step, set: Step): Values {
  const failures: Values = {};
  const attempt = (keys: string[], step: Step) => {
    for (const key of keys.filter((candidate) => selection?.includes(candidate) ?? candidate !== "delete").sort()) {
      try {
        step(key);
      } catch (error) {
        if (isNotModelled(error)) throw error;
        failures[key] = (error as Error).message;
      }
    }
  };
  attempt(splitList(pending.delete), remove);
  attempt(Object.keys(pending), set);
  return failures;
}

const worded = (failures: Values, words: (key: string) => string): Values =>
  Object.fromEntries(Object.entries(failures).map(([key, reason]) => [key, `${words(key)}: ${reason}`]));

/** For a stopped container. `selection`: only these keys. */
export function applyPending(config: Config, selection?: string[]): Values {
  const set = (key: string) => {
    if (isMount(key)) applyMount(config, key, false);
    accept(config, key);
  };
  const reasons = applyEach(config, selection, (key) => applyDelete(config, key), set);
  const failures = worded(reasons, (key) => `unable to apply pending change ${key} `);
  Object.values(failures).forEach(complain);
  return failures;
}

/** For a running container. What cannot change while it runs stays pending in silence. */
export function hotplugPending(config: Config, selection: string[]): Values {
  for (const key of selection) if (ONLY_RECORDED.test(key) && key in config.pending) accept(config, key);
  const remove = (key: string) => {
    if (/^net\d$/.test(key)) unplugNetwork(config.id, key);
    if (ONLY_RECORDED.test(key) || LIMITS.test(key) || /^(net\d|unused\d+)$/.test(key)) applyDelete(config, key);
  };
  const reasons = applyEach(config, selection, remove, (key) => hotplugValue(config, key));
  return worded(reasons, (key) => `unable to hotplug ${key}`);
}
