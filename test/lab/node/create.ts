// `pct create`
import fs from "node:fs";
import path from "node:path";
import { assignPool, findGuest, publishGuests, readPools } from "../cluster-files";
import { since, withClusterLock } from "../state";
import { readText, remove, run, writeAtomically } from "../system";
import { disksOf, normalise, provideVolume, volumeOf } from "./changes";
import { configFile, numbered, parseConfig, requireQuorum, withConfigLock, writeConfig } from "./config-file";
import type { Config } from "./config-file";
import { rootId, setUpAtCreate } from "./guest-files";
import { mountAll, unmountAll } from "./mounts";
import { notModelled, ParameterError, print, task } from "./output";
import type { Values } from "./rules";
import { start, warnAboutNesting } from "./runtime";
import { isHostPath, mountPathOf, requireVolume, saveVolume, storageOf, templateFolder } from "./storage";
import { usableStorage, volumeName, type Volume } from "./storage";

const UNPACKED_BYTES = 496 * 1024 ** 2;

function requireFreeId(id: number): void {
  const guest = findGuest(id);
  if (guest) throw new Error(`${guest.type === "lxc" ? "CT" : "VM"} ${id} already exists on node '${guest.node}'`);
}

function readKeys(file?: string): string[] {
  if (file === undefined) return [];
  // By number, since a socket cannot be opened again by its path.
  const descriptor = file === "/dev/stdin" ? "0" : /^\/dev\/fd\/(\d+)$/.exec(file)?.[1];
  const keys = fs.readFileSync(descriptor ? Number(descriptor) : file, "utf8").split("\n");
  return keys
    .filter((key) => key.trim())
    .map((key) => {
      try {
        run("ssh-keygen", ["-l", "-f", "-"], { input: `${key}\n` });
        return key;
      } catch (error) {
        throw new Error("SSH public key validation error", { cause: error });
      }
    });
}

/** Every template stands for the one Debian root file system; its name says which release and processor to claim. */
function extract(config: Config, template: string): void {
  if (isHostPath(template)) throw notModelled("a template given as a path");
  const storage = usableStorage(storageOf(template));
  const name = volumeName(template);
  if (!/^vztmpl\/[^/]+\.tar\.(gz|xz|zst)$/.test(name))
    throw new Error(`unable to parse directory volume name '${name}'`);
  const file = path.basename(name);
  if (!readText(`${templateFolder(storage)}/${file}`)) throw new Error(`volume '${template}' does not exist`);

  print(`extracting archive '${mountPathOf(storage)}/template/cache/${file}'`);
  const root = requireVolume(volumeOf(config.values.rootfs!));
  if (root.size < UNPACKED_BYTES) {
    print("tar: ./usr: Cannot write: No space left on device");
    throw new Error("command 'tar xpf - --zstd --totals' failed: exit code 2");
  }
  saveVolume({ ...root, base: rootId(config) === 0 ? "privileged" : "unprivileged" });
  print(`Total bytes read: ${UNPACKED_BYTES} (496MiB, 233MiB/s)`);
  config.values.arch ??= file.includes("arm64") ? "arm64" : "amd64";
  print(`Detected container architecture: ${config.values.arch}`);
  const release = /^debian-.*_(\d+\.\d+)/.exec(file)?.[1] ?? "0";
  if (parseInt(release) >= 13 && !since("5.3.1")) throw new Error(`unsupported debian version '${release}'`);
}

function draftConfig(id: number, storage: string, { env, unprivileged, ...options }: Values): Config {
  const config = parseConfig(id, `hostname: CT${id}\nmemory: 512\nswap: 512\nostype: debian\nrootfs: ${storage}:4`);
  for (const [key, value] of Object.entries(options)) config.values[key] = normalise(key, value);
  if (unprivileged ? unprivileged === "1" : since("6.0.6")) config.values.unprivileged = "1";
  if (env) config.raw.push(["lxc.environment.runtime", env]);
  for (const [, value] of disksOf(config.values)) {
    const volume = volumeOf(value);
    if (!isHostPath(volume) && !usableStorage(storageOf(volume)).content.includes("rootdir")) {
      throw new ParameterError({ storage: `storage '${storageOf(volume)}' does not support container directories` });
    }
  }
  return config;
}

/** Removes the config, and with it the guest's place in a pool. */
export function forget({ id }: Config): void {
  remove(`/var/lib/lxc/${id}`);
  withClusterLock(() => {
    remove(configFile(id));
    assignPool(id);
    publishGuests();
  });
}

function claim(id: number): void {
  withClusterLock(() => {
    requireFreeId(id);
    writeAtomically(configFile(id), "lock: create\n");
    publishGuests();
  });
}

function build(config: Config, template: string, password: string | undefined, keys: string[]): void {
  const { values } = config;
  const allocated: Volume[] = [];
  try {
    for (const key of ["rootfs", ...numbered(values, "mp").map(([slot]) => slot)]) {
      values[key] = provideVolume(config, values[key]!, allocated);
    }
    extract(config, template);
    try {
      mountAll(config);
      setUpAtCreate(config, password, keys);
    } finally {
      unmountAll(config);
    }
    warnAboutNesting(config);
    writeConfig(config);
  } catch (error) {
    for (const { folder } of allocated) remove(folder);
    forget(config);
    throw error;
  }
}

function prefixed(id: number, work: () => void): void {
  try {
    work();
  } catch (error) {
    (error as Error).message = `unable to create CT ${id} - ${(error as Error).message}`;
    throw error;
  }
}

export function create(parameters: Values): void {
  const { vmid, ostemplate = "", storage = "local", password, pool, start: thenStart, ...rest } = parameters;
  const { "ssh-public-keys": keyFile, ...options } = rest;
  const id = Number(vmid);
  const keys = readKeys(keyFile);
  requireQuorum();
  requireFreeId(id);
  if (pool && !readPools().some(({ name }) => name === pool)) throw new Error(`pool '${pool}' does not exist`);
  const config = draftConfig(id, storage, options);
  prefixed(id, () => withConfigLock(id, () => claim(id), 5));
  task(() => {
    prefixed(id, () => withConfigLock(id, () => build(config, ostemplate, password, keys)));
    if (pool) withClusterLock(() => assignPool(id, pool));
    try {
      if (thenStart === "1") withConfigLock(id, () => start(config));
    } catch (error) {
      print((error as Error).message);
    }
  });
}
