// What `pct create` and `pct restore` share: claim the ID, make the disks, have them filled, or clean up.
import { assignPool, findGuest, firewallFile, publishGuests, readPools } from "../cluster-files";
import { withClusterLock } from "../state";
import { remove, writeAtomically } from "../system";
import { normalise } from "./changes";
import { configFile, parseConfig, readConfig, withConfigLock, writeConfig, type Config } from "./config-file";
import { removeConfig } from "./destroy";
import { attachedDisksOf, isMount, isUnused, provideVolume, volumeOf } from "./disks";
import { leaseAddresses } from "./ipam";
import { unmountAll } from "./mounts";
import { complain, ParameterError, print, task } from "./output";
import { maybeCutPower } from "./power-cut";
import type { Values } from "./rules";
import { start } from "./runtime";
import { discard, isHostPath, storageOf, usableStorage, type Volume } from "./storage";

export function requireFreeId(id: number): void {
  const guest = findGuest(id);
  if (guest) throw new Error(`${guest.type === "lxc" ? "CT" : "VM"} ${id} already exists on node '${guest.node}'`);
}

export function requirePool(pool?: string): void {
  if (pool && !readPools().some(({ name }) => name === pool)) throw new Error(`pool '${pool}' does not exist`);
}

/** The config that the options ask for. It lacks `rootfs` if they name no disk. */
export function draftConfig(id: number, storage: string, { env, unprivileged, ...options }: Values): Config {
  const config = parseConfig(id, "");
  const { values } = config;
  for (const [key, value] of Object.entries(options)) {
    if (isUnused(key)) complain(`ignoring '${key}', cannot create/restore with unused volume`);
    else values[key] = key === "rootfs" && /^[\d.]+$/.test(value) ? `${storage}:${value}` : normalise(key, value);
  }
  if (unprivileged === "1") values.unprivileged = "1";
  if (env) config.raw.push(["lxc.environment.runtime", env]);
  if (!values.rootfs && Object.keys(values).some(isMount)) {
    throw new Error("mount points configured, but 'rootfs' not set - aborting");
  }
  const volumes = attachedDisksOf(values).map(([, value]) => volumeOf(value));
  for (const name of values.rootfs ? volumes.filter((volume) => !isHostPath(volume)).map(storageOf) : [storage]) {
    if (!usableStorage(name).content.includes("rootdir")) {
      throw new ParameterError({ storage: `storage '${name}' does not support container directories` });
    }
  }
  return config;
}

export function claim(id: number): void {
  withClusterLock(() => {
    requireFreeId(id);
    writeAtomically(configFile(id), "lock: create\n");
    publishGuests();
  });
}

export interface Source {
  verb: "create" | "restore";
  hasNewMacs: boolean;
  /** Leaves `lock: create` in the config. */
  claim(): void;
  /** Runs before there are disks. */
  prepare?(): void;
  /** Undoes `claim`, if `prepare` fails. */
  release?(): void;
  fill(): void;
}

function build(config: Config, source: Source): void {
  const allocated: Volume[] = [];
  let undoClaim = source.release;
  try {
    source.prepare?.();
    undoClaim = undefined;
    for (const [key, value] of attachedDisksOf(config.values)) {
      config.values[key] = provideVolume(config, value, allocated);
    }
    maybeCutPower();
    try {
      source.fill();
    } finally {
      unmountAll(config);
    }
    writeConfig({ ...config, values: { hostname: `CT${config.id}`, memory: "512", swap: "512", ...config.values } });
    if (source.hasNewMacs) leaseAddresses(config);
  } catch (error) {
    allocated.forEach(discard);
    if (undoClaim) undoClaim();
    else {
      removeConfig(config.id);
      remove(firewallFile(config.id));
    }
    throw error;
  }
}

export function createFrom(source: Source, config: Config, { pool, start: thenStart }: Values): void {
  const { id } = config;
  const prefixed = (work: () => void, seconds?: number) => {
    try {
      withConfigLock(id, work, seconds);
    } catch (error) {
      (error as Error).message = `unable to ${source.verb} CT ${id} - ${(error as Error).message}`;
      throw error;
    }
  };
  prefixed(source.claim, 5);
  task(() => {
    prefixed(() => build(config, source));
    if (pool) withClusterLock(() => assignPool(id, pool));
    try {
      if (thenStart === "1") withConfigLock(id, () => start(readConfig(id)));
    } catch (error) {
      print((error as Error).message);
    }
  });
}
