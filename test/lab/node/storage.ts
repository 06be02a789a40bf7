// Storages and their volumes. A volume is a folder: `fs` holds its file system, `volume.json` its size.
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { GIB, isOnNode, LAB, readState, type Storage } from "../state";
import { listFolder, readText, remove, withLock, writeAtomically } from "../system";
import { isRunning } from "./cgroups";
import { dropFileSystem, journalBytes, makeFileSystem, mountedIn } from "./file-systems";
import { complain, notModelled, print, THIS_NODE } from "./output";

export interface Volume {
  volid: string;
  folder: string;
  owner: number;
  size: number;
  ctime: number;
  /** Bytes, on ext4. */
  journal?: number;
  /** For a root disk: the unpacked template that its files lie over. */
  base?: string;
}

/** The `base` of a root disk that holds all its files itself. */
export const NO_BASE = "none";

const UNITS = ["", "K", "M", "G", "T"];
export const parseSize = (text: string): number =>
  Math.round(parseFloat(text) * 1024 ** UNITS.indexOf(text.replace(/[\d.+]/g, "")));

export function printSize(bytes: number): string {
  const power = UNITS.findLastIndex((_, exponent) => bytes % 1024 ** exponent === 0);
  return `${bytes / 1024 ** power}${UNITS[power]}`;
}

export const isShared = ({ type }: Storage): boolean => type === "nfs" || type === "rbd" || type === "pbs";
export const holdsFiles = ({ type }: Storage): boolean => type === "dir" || type === "nfs";
export const canSnapshot = (storage: Storage): boolean => storage.snapshots ?? /lvmthin|zfs|rbd/.test(storage.type);
export const storageOf = (volid: string): string => volid.split(":")[0]!;
export const volumeName = (volid: string): string => volid.slice(volid.indexOf(":") + 1);
export const ownerOf = (volid: string): number => Number(/(?:vm|subvol)-(\d+)-/.exec(volumeName(volid))?.[1]);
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

export function knownStorage(name: string): Storage {
  const storage = readState().storages.find((candidate) => candidate.name === name);
  if (!storage) throw new Error(`storage '${name}' does not exist`);
  return storage;
}

const volumeGroup = ({ type, name }: Storage): string => (type === "lvm" ? name : "pve");

/** Where a real node has the volume. It is worked out from the name, whether or not the volume exists. */
export function pathOf(volid: string): string {
  const storage = knownStorage(storageOf(volid));
  const name = volumeName(volid);
  if (holdsFiles(storage)) {
    const file = name
      .replace(/^(?=\d)/, "images/")
      .replace(/^vztmpl/, "template/cache")
      .replace(/^backup/, "dump");
    return `${mountPathOf(storage)}/${file}`;
  }
  if (storage.type === "pbs") return name.replace("backup/", "");
  if (storage.type === "rbd") return `rbd:${storage.name}/${name}`;
  return storage.type === "zfspool" ? `/rpool/${storage.name}/${name}` : `/dev/${volumeGroup(storage)}/${name}`;
}

export function usableStorage(name: string, node = THIS_NODE): Storage {
  const storage = knownStorage(name);
  if (storage.enabled === false) throw new Error(`storage '${name}' is disabled`);
  if (!isOnNode(storage, node)) throw new Error(`storage '${name}' is not available on node '${node}'`);
  if (storage.active === false) throw new Error(`storage '${name}' is not online`);
  return storage;
}

export function requireContainerContent(name: string): void {
  if (knownStorage(name).content.includes("rootdir")) return;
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

export function saveVolume({ volid, folder, ...facts }: Volume): void {
  writeAtomically(`${folder}/volume.json`, JSON.stringify(facts));
}

/** Thin storages count what is written, which the lab takes to be a tenth of each volume, and at most 2 GiB. */
export function usedBytes(storage: Storage, node = THIS_NODE): number {
  const taken = ({ size }: Volume) => (storage.type === "lvm" ? size : Math.min(size / 10, 2 * GIB));
  return Math.round(listVolumes(storage, node).reduce((sum, v) => sum + taken(v), (storage.usedGiB ?? 0) * GIB));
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

/** A volume with nothing on it. */
export function newVolume(storage: Storage, name: string, size: number, node = THIS_NODE): Volume {
  const [volid, folder] = [`${storage.name}:${name}`, volumeFolder(storage, name, node)];
  if (fs.existsSync(folder)) throw new Error(`volume '${volid}' already exists`);
  const journal = storage.type === "zfspool" ? undefined : journalBytes(size);
  const volume = { volid, folder, owner: ownerOf(volid), size, journal, ctime: Math.floor(Date.now() / 1000) };
  saveVolume(volume);
  return volume;
}

export function allocate(storage: Storage, owner: number, size: number, wantedName?: string): Volume {
  if (size === 0 && storage.type !== "zfspool") throw notModelled(`a volume of size 0 on ${storage.type}`);
  return withStorageLock(storage, () => {
    requireSpace(storage, size);
    return newVolume(storage, wantedName || freeVolumeName(storage, owner), size);
  });
}

/** Makes the file system of a new volume, for a container whose root has the host ID `rootId`. */
export function formatVolume(volume: Volume, rootId: number): void {
  const { volid, size, journal } = volume;
  saveVolume(volume);
  makeFileSystem(volume, rootId);
  if (journal === undefined) return;
  if (knownStorage(storageOf(volid)).type.startsWith("lvm")) print(`  Logical volume "${volumeName(volid)}" created.`);
  print(
    `Creating filesystem with ${size / 4096} 4k blocks and ${size / 16384} inodes\nFilesystem UUID: ${randomUUID()}`,
  );
}

/** Gives a volume another name or place, and returns its new ID. */
export function relocate(volume: Volume, storage: Storage, name: string, node = THIS_NODE): string {
  const [volid, folder] = [`${storage.name}:${name}`, volumeFolder(storage, name, node)];
  fs.mkdirSync(`${storageFolder(storage, node)}/volumes`, { recursive: true });
  fs.renameSync(volume.folder, folder);
  saveVolume({ ...volume, folder, owner: ownerOf(volid) });
  return volid;
}

/** Renames a volume for another owner, and returns its new ID. */
export function giveVolume(volume: Volume, owner: number): string {
  const storage = usableStorage(storageOf(volume.volid));
  return withStorageLock(storage, () => relocate(volume, storage, freeVolumeName(storage, owner)));
}

export function discard(volume: Volume): void {
  dropFileSystem(volume);
  remove(volume.folder);
}

/** Only an image file can be deleted under a running container. */
function requireIdle(storage: Storage, volume: Volume): void {
  if (holdsFiles(storage) || !mountedIn(volume).some((id) => isRunning(id))) return;
  const name = volumeName(volume.volid);
  if (storage.type === "rbd") throw new Error("rbd error: rbd: error: image still has watchers");
  if (storage.type === "zfspool")
    throw new Error(`zfs error: cannot destroy 'rpool/${storage.name}/${name}': dataset is busy`);
  const path = `${volumeGroup(storage)}/${name}`;
  throw new Error(`lvremove '${path}' error:   Logical volume ${path} contains a filesystem in use.`);
}

/** A volume that is already gone is no error. */
export function free(volid: string): void {
  const storage = usableStorage(storageOf(volid));
  const volume = findVolume(volid);
  if (!volume) return holdsFiles(storage) ? complain(`disk image '${pathOf(volid)}' does not exist`) : undefined;
  requireIdle(storage, volume);
  withStorageLock(storage, () => discard(volume));
  if (storage.type.startsWith("lvm")) print(`  Logical volume "${volumeName(volid)}" successfully removed.`);
}
