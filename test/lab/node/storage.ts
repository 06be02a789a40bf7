// Storages and their volumes. A volume is a folder: `data` holds its files, `volume.json` its size.
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { GIB, isOnNode, LAB, readState, type Storage } from "../state";
import { listFolder, readText, remove, withLock, writeAtomically } from "../system";
import { complain, print, THIS_NODE } from "./output";

export interface Volume {
  volid: string;
  folder: string;
  owner: number;
  size: number;
  ctime: number;
  /** For a root disk: the unpacked template that `data` lies over. */
  base?: "privileged" | "unprivileged";
}

const UNITS = ["", "K", "M", "G", "T"];
export const parseSize = (text: string): number =>
  Math.round(parseFloat(text) * 1024 ** UNITS.indexOf(text.replace(/[\d.+]/g, "")));

export function printSize(bytes: number): string {
  const power = UNITS.findLastIndex((_, exponent) => bytes % 1024 ** exponent === 0);
  return `${bytes / 1024 ** power}${UNITS[power]}`;
}

export const isShared = ({ type }: Storage): boolean => type === "nfs" || type === "rbd";
export const holdsFiles = ({ type }: Storage): boolean => type === "dir" || type === "nfs";
export const canSnapshot = (storage: Storage): boolean => storage.snapshots ?? /lvmthin|zfs|rbd/.test(storage.type);
export const storageOf = (volid: string): string => volid.split(":")[0]!;
export const volumeName = (volid: string): string => volid.slice(volid.indexOf(":") + 1);
export const isHostPath = (volume: string): boolean => volume.startsWith("/");
export const mountPathOf = ({ name }: Storage): string => (name === "local" ? "/var/lib/vz" : `/mnt/pve/${name}`);

export function storageFolder(storage: Storage, node = THIS_NODE): string {
  return `${LAB}/storage/${isShared(storage) ? "shared" : node}/${storage.name}`;
}

export const templateFolder = (storage: Storage, node = THIS_NODE): string =>
  `${storageFolder(storage, node)}/template/cache`;

export function volumeFolder(storage: Storage, name: string, node = THIS_NODE): string {
  return `${storageFolder(storage, node)}/volumes/${encodeURIComponent(name)}`;
}

export function usableStorage(name: string, node = THIS_NODE): Storage {
  const storage = readState().storages.find((candidate) => candidate.name === name);
  if (!storage) throw new Error(`storage '${name}' does not exist`);
  if (storage.enabled === false) throw new Error(`storage '${name}' is disabled`);
  if (!isOnNode(storage, node)) throw new Error(`storage '${name}' is not available on node '${node}'`);
  if (storage.active === false) throw new Error(`storage '${name}' is not online`);
  return storage;
}

export function containerStorage(name: string): Storage {
  const storage = usableStorage(name);
  if (storage.content.includes("rootdir")) return storage;
  throw new Error(`storage '${name}' does not allow content type 'rootdir' (Container)`);
}

function readVolume(storage: Storage, name: string, node: string): Volume | undefined {
  const folder = volumeFolder(storage, name, node);
  const facts = readText(`${folder}/volume.json`);
  return facts ? { ...(JSON.parse(facts) as Volume), volid: `${storage.name}:${name}`, folder } : undefined;
}

export function listVolumes(storage: Storage, node = THIS_NODE): Volume[] {
  const names = listFolder(`${storageFolder(storage, node)}/volumes`).map(decodeURIComponent);
  return names.flatMap((name) => readVolume(storage, name, node) ?? []);
}

export const findVolume = (volid: string): Volume | undefined =>
  readVolume(usableStorage(storageOf(volid)), volumeName(volid), THIS_NODE);

export function requireVolume(volid: string): Volume {
  const volume = findVolume(volid);
  if (!volume) throw new Error(`volume '${volid}' does not exist`);
  return volume;
}

export function saveVolume({ folder, owner, size, ctime, base }: Volume): void {
  writeAtomically(`${folder}/volume.json`, JSON.stringify({ owner, size, ctime, base }));
}

/** Thin storages count what is written, which the lab takes to be a tenth of each volume. */
export function usedBytes(storage: Storage, node = THIS_NODE): number {
  const allocated = listVolumes(storage, node).reduce((sum, { size }) => sum + size, 0);
  return Math.round((storage.usedGiB ?? 0) * GIB + allocated / (storage.type === "lvm" ? 1 : 10));
}

export function requireSpace(storage: Storage, size: number, node = THIS_NODE): void {
  const free = storage.sizeGiB * GIB - usedBytes(storage, node);
  if (storage.type === "lvm" && free < size) throw new Error(`not enough free space (${free} < ${size})`);
  if (free > 0) return;
  throw new Error(storage.type === "zfspool" ? "zfs error: out of space" : "No space left on device");
}

export function freeVolumeName(storage: Storage, owner: number, node = THIS_NODE): string {
  for (let index = 0; ; index++) {
    const disk = `${storage.type === "zfspool" ? "subvol" : "vm"}-${owner}-disk-${index}`;
    const name = holdsFiles(storage) ? `${owner}/${disk}.raw` : disk;
    if (!fs.existsSync(volumeFolder(storage, name, node))) return name;
  }
}

function withStorageLock<T>(storage: Storage, work: () => T): T {
  const file = `${isShared(storage) ? `${LAB}/storage` : "/var/lock/pve-manager"}/pve-storage-${storage.name}`;
  if (isShared(storage) && !readState().quorate)
    throw new Error(`cfs-lock 'storage-${storage.name}' error: no quorum!`);
  return withLock(file, 10, work, complain);
}

export function allocate(storage: Storage, owner: number, size: number, wantedName?: string): Volume {
  return withStorageLock(storage, () => {
    requireSpace(storage, size);
    const name = wantedName || freeVolumeName(storage, owner);
    const folder = volumeFolder(storage, name);
    if (fs.existsSync(folder)) throw new Error(`volume '${storage.name}:${name}' already exists`);
    fs.mkdirSync(`${folder}/data`, { recursive: true, mode: 0o755 });
    const volume = { volid: `${storage.name}:${name}`, folder, owner, size, ctime: Math.floor(Date.now() / 1000) };
    saveVolume(volume);
    return volume;
  });
}

/** Makes the file system of a new volume, for a container whose root has the host ID `rootId`. */
export function formatVolume({ volid, folder, size }: Volume, rootId: number): void {
  const { type } = usableStorage(storageOf(volid));
  fs.chownSync(`${folder}/data`, rootId, rootId);
  if (type === "zfspool") return;
  // Treacherous as on ext4: it belongs to the host's root, so `chown -R` fails in an unprivileged container.
  fs.mkdirSync(`${folder}/data/lost+found`, { mode: 0o700 });
  if (type.startsWith("lvm")) print(`  Logical volume "${volumeName(volid)}" created.`);
  print(
    `Creating filesystem with ${size / 4096} 4k blocks and ${size / 16384} inodes\nFilesystem UUID: ${randomUUID()}`,
  );
}

export function free({ volid, folder }: Volume): void {
  const storage = usableStorage(storageOf(volid));
  withStorageLock(storage, () => remove(folder));
  if (storage.type.startsWith("lvm")) print(`  Logical volume "${volumeName(volid)}" successfully removed.`);
}
