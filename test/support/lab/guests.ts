// What the lab holds, read from its files, and ways to put things there behind the stand-ins' back.
import fs from "node:fs";
import { findGuest, guestFile, listGuests, publishGuests, readPools, type Guest } from "../../lab/cluster-files";
import { isRunning as isRunningOn } from "../../lab/node/cgroups";
import { parseConfig, type Config } from "../../lab/node/config-file";
import { filesOf, makeFileSystem } from "../../lab/node/file-systems";
import { freeVolumeName, listVolumes, newVolume, saveVolume } from "../../lab/node/storage";
import { templateFolder, usableStorage } from "../../lab/node/storage";
import { GIB, readState, TEMPLATE, withClusterLock } from "../../lab/state";
import { listFolder, readText, writeAtomically } from "../../lab/system";
import { eventually, inGuest, nodeOf, pct } from "./shell";

/** The IDs of all containers and VMs, in order. */
export const guests = (): number[] => listGuests().map(({ id }) => id);
export const isRunning = (ctid: number): boolean => isRunningOn(Number(ctid), nodeOf(ctid));
export const poolOf = (ctid: number): string | undefined => readPools().find((p) => p.members.includes(ctid))?.name;

export const configText = (ctid: number): string => readText(guestFile({ id: ctid, node: nodeOf(ctid), type: "lxc" }));
const parsed = (ctid: number): Config => parseConfig(ctid, configText(ctid), () => {});

/** The keys in force, as text, with the description decoded. */
export const config = (ctid: number): Record<string, string> => parsed(ctid).values;
export const pending = (ctid: number): Record<string, string> => parsed(ctid).pending;
export const rawLines = (ctid: number): string[] => parsed(ctid).raw.map(([key, value]) => `${key}: ${value}`);
export const snapshots = (ctid: number): string[] => Object.keys(parsed(ctid).snapshots);

/** The IDs of the disks that a node sees, sorted. */
export function volumes(node = "pve"): string[] {
  return readState()
    .storages.flatMap((storage) => listVolumes(storage, node).map(({ volid }) => volid))
    .sort();
}

/** The text of a file on each disk that has it, by the disk's ID. `path` starts at the disk's top. */
export function onDisks(path: string, node = "pve"): Record<string, string> {
  const all = readState().storages.flatMap((storage) => listVolumes(storage, node));
  const holders = all.filter((volume) => fs.lstatSync(filesOf(volume) + path, { throwIfNoEntry: false })?.isFile());
  return Object.fromEntries(holders.map((volume) => [volume.volid, readText(filesOf(volume) + path)]));
}

export function templates(node = "pve"): string[] {
  return readState().storages.flatMap((storage) =>
    listFolder(templateFolder(storage, node)).map((file) => `${storage.name}:vztmpl/${file}`),
  );
}

/** Waits for an interface's IPv4 address. */
export function addressOf(ctid: number, name = "eth0"): Promise<string> {
  return eventually(() => /inet ([\d.]+)/.exec(inGuest(ctid, `ip -4 addr show ${name}`))?.[1]);
}

/** A container made by hand with `pct create`: unprivileged, on DHCP, not started. */
export function createContainer(ctid: number, options: Record<string, string | number> = {}): void {
  const usual = {
    rootfs: "local-lvm:2",
    net0: "name=eth0,bridge=vmbr0,ip=dhcp",
    unprivileged: 1,
    features: "nesting=1",
  };
  const args = Object.entries({ ...usual, ...options }).flatMap(([key, value]) => [`--${key}`, value]);
  pct("create", ctid, `local:vztmpl/${TEMPLATE}`, ...args);
}

function seed(configs: Record<number, string>, node: string, type: Guest["type"]): void {
  withClusterLock(() => {
    for (const [id, text] of Object.entries(configs)) {
      if (findGuest(Number(id))) throw new Error(`The lab already has a guest ${id}.`);
      writeAtomically(guestFile({ id: Number(id), node, type }), text);
    }
    publishGuests();
  });
}

/** Stopped containers that are only a config file each, by ID. They cannot start. */
export const seedContainers = (configs: Record<number, string>, node = "pve"): void => seed(configs, node, "lxc");

export function addVm(id: number, { node = "pve", text = `name: vm${id}\nmemory: 2048\n` } = {}): void {
  seed({ [id]: text }, node, "qemu");
}

/** A disk named for `owner` that no config refers to. Returns its ID. */
export function addVolume(owner: number, { storage: name = "local-lvm", node = "pve", sizeGiB = 1 } = {}): string {
  const storage = usableStorage(name, node);
  const volume = { ...newVolume(storage, freeVolumeName(storage, owner, node), sizeGiB * GIB, node), ctime: 0 };
  saveVolume(volume);
  makeFileSystem(volume, 0);
  return volume.volid;
}

/** An empty snapshot of a volume that is in no config, as sanoid takes them on ZFS. */
export function addVolumeSnapshot(volid: string, name: string, node = "pve"): void {
  const volume = listVolumes(usableStorage(volid.split(":")[0]!, node), node).find((one) => one.volid === volid)!;
  fs.mkdirSync(`${volume.folder}/snapshot-${name}`);
}
