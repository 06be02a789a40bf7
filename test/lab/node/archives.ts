// Backups on a storage. An archive is a plain tar of the config, the firewall file and a folder for each disk;
// the root disk's folder has only what differs from the template.
import fs from "node:fs";
import type { Storage } from "../state";
import { listFolder, readText, remove, run } from "../system";
import { complain, notModelled } from "./output";
import { holdsFiles, isHostPath, pathOf, storageFolder, storageOf, usableStorage, volumeName } from "./storage";

export const CONFIG_IN_ARCHIVE = "./etc/vzdump/pct.conf";
export const FIREWALL_IN_ARCHIVE = "./etc/vzdump/pct.fw";
/** Overlayfs marks a replaced folder with an extended attribute. */
export const TAR_FLAGS = ["--numeric-owner", "--sparse", "--xattrs", "--xattrs-include=*"];

export interface Backup {
  volid: string;
  content: "backup";
  format: string;
  subtype: string;
  vmid?: number;
  ctime: number;
  size: number;
  /** Only their first line. */
  notes?: string;
  protected?: 1;
}

export const dumpFolder = (storage: Storage, node?: string): string => `${storageFolder(storage, node)}/dump`;
export const isArchive = (volid: string): boolean => volumeName(volid).startsWith("backup/");

export function archiveFile(volid: string): string {
  const [storage, name] = [usableStorage(storageOf(volid)), volumeName(volid).slice("backup/".length)];
  return `${dumpFolder(storage)}/${storage.type === "pbs" ? snapshotFile(name) : name}`;
}

/** Of a snapshot on Proxmox Backup Server, such as `ct/100/2026-01-31T02:00:00Z`. */
export const snapshotFile = (name: string): string => `${name.replaceAll("/", "_")}.pxar`;

/** The server lists a snapshot that is still being written too, and Proxmox gives that a size of 1. */
function listSnapshots(storage: Storage): Backup[] {
  return listFolder(dumpFolder(storage))
    .sort()
    .flatMap((name): Backup | [] => {
      const [, id, time = "", kind] = /^ct_(\d+)_(.*Z)\.(pxar|dat)$/.exec(name) ?? [];
      const file = `${dumpFolder(storage)}/${name}`;
      if (!id) return [];
      return {
        ...{ volid: `${storage.name}:backup/ct/${id}/${time}`, content: "backup", format: "pbs-ct", subtype: "lxc" },
        ...{ vmid: Number(id), ctime: Date.parse(time) / 1000, size: kind === "dat" ? 1 : fs.statSync(file).size },
        notes: readText(`${file}.notes`).split("\n")[0] || undefined,
        protected: fs.existsSync(`${file}.protected`) ? 1 : undefined,
      };
    });
}

export function archiveName({ type }: Storage, id: number, time: Date, extension: string): string {
  if (type === "pbs") return `ct/${id}/${time.toISOString().slice(0, 19)}Z`;
  const stamp = time.toISOString().slice(0, 19).replace(/[-:]/g, "_").replace("T", "-");
  return `vzdump-lxc-${id}-${stamp}.${extension}`;
}

/** All that is known of an archive comes from its name, and from files beside it. */
export function listBackups(storage: Storage, node?: string): Backup[] {
  if (storage.type === "pbs") return listSnapshots(storage);
  if (!holdsFiles(storage) || !storage.content.includes("backup")) return [];
  return listFolder(dumpFolder(storage, node))
    .sort()
    .flatMap((name): Backup | [] => {
      const format = /\.(tgz|(tar|vma)(\.(gz|lzo|zst|bz2))?)$/.exec(name)?.[1];
      const file = `${dumpFolder(storage, node)}/${name}`;
      const stats = fs.statSync(file, { throwIfNoEntry: false });
      if (!format || !stats) return [];
      const [, day, time] = /-(\d{4}_\d\d_\d\d)-(\d\d_\d\d_\d\d)\./.exec(name) ?? [];
      const named = Date.parse(`${day?.replaceAll("_", "-")}T${time?.replaceAll("_", ":")}Z`);
      return {
        ...{ volid: `${storage.name}:backup/${name}`, content: "backup", format, size: stats.size },
        subtype: /^vzdump-(lxc|qemu)-/.exec(name)?.[1] ?? "unknown",
        vmid: Number(/-([1-9]\d{2,8})-/.exec(name)?.[1]) || undefined,
        ctime: Math.floor((named || stats.ctimeMs) / 1000),
        notes: readText(`${file}.notes`).split("\n")[0] || undefined,
        protected: fs.existsSync(`${file}.protected`) ? 1 : undefined,
      };
    });
}

export function requireArchiveId(volid: string): void {
  if (isHostPath(volid) || volid === "-") throw notModelled("an archive given as a path");
  if (!isArchive(volid)) throw new Error(`unable to use volume ${volid} - content type needs to be 'backup'`);
}

export function readFromArchive(volid: string, member: string): string {
  requireArchiveId(volid);
  const file = archiveFile(volid);
  if (!fs.existsSync(file)) throw new Error(`volume '${volid}' does not exist`);
  if (fs.existsSync(`${file}.key`))
    throw new Error(`Error: missing key - manifest was created with key ${readText(`${file}.key`)}`);
  try {
    return run("tar", ["-xOf", file, "--occurrence", member]);
  } catch (error) {
    throw new Error("ERROR: archive contains no configuration file", { cause: error });
  }
}

export const archivedConfig = (volid: string): string => readFromArchive(volid, CONFIG_IN_ARCHIVE);

export function removeArchive(volid: string): void {
  const file = archiveFile(volid);
  if (fs.existsSync(`${file}.protected`)) {
    throw new Error(`cannot remove protected volume '${volumeName(volid)}' on '${storageOf(volid)}'`);
  }
  if (!fs.existsSync(file)) complain(`disk image '${pathOf(volid)}' does not exist`);
  [file, `${file}.notes`].forEach(remove);
}
