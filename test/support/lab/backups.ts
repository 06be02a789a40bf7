// Backups, and the disaster that they are for.
import { makeAuthority, writeDefaults } from "../../lab/host/defaults";
import { killNodes, startNodes } from "../../lab/host/nodes";
import { dumpFolder, listBackups, snapshotFile, type Backup } from "../../lab/node/archives";
import { usableStorage } from "../../lab/node/storage";
import { changeState, readState } from "../../lab/state";
import { writeAtomically } from "../../lab/system";

/** The archives that a node sees, as its storages list them: by storage, guest and time. */
export const backups = (node = "pve"): Backup[] =>
  readState().storages.flatMap((storage) => listBackups(storage, node));

/** A file that is listed as a backup and holds no container, such as `vzdump-qemu-100-2026_01_31-02_00_00.vma.zst`. */
export function addArchive(name: string, { storage = "local", node = "pve", notes = "" } = {}): string {
  const file = `${dumpFolder(usableStorage(storage, node), node)}/${name}`;
  writeAtomically(file, "Not a container's archive.\n");
  if (notes) writeAtomically(`${file}.notes`, notes);
  return `${storage}:backup/${name}`;
}

/** A snapshot on a storage of type `pbs` that the node cannot read. `time` is such as `2026-01-31T02:00:00Z`. */
export function addUnreadableSnapshot(
  storage: string,
  ctid: number,
  time: string,
  why: "in progress" | "another key",
  notes = "",
): void {
  const file = `${dumpFolder(usableStorage(storage, "pve"))}/${snapshotFile(`ct/${ctid}/${time}`)}`;
  if (why === "in progress") return writeAtomically(file.replace(/pxar$/, "dat"), "");
  writeAtomically(file, "Encrypted.\n");
  writeAtomically(`${file}.key`, "5e:c2:e7:00:00:00:00:01");
  writeAtomically(`${file}.notes`, notes);
}

/** Makes each backup take this much longer, with `lock: backup` set, and in stop mode with the container down. */
export function delayBackups(milliseconds: number): void {
  changeState((state) => (state.backupDelayMs = milliseconds));
}

/** As `reset`, with a new certificate authority. NFS storages for backups stay, with their archives. */
export function wipeNode(): void {
  const { nodes, storages } = readState();
  const survivors = storages.filter(({ type, content }) => type === "nfs" && content.includes("backup"));
  killNodes();
  writeDefaults(nodes.length, survivors);
  makeAuthority();
  startNodes();
}
