import { since } from "../state";
import { remove } from "../system";
import { archivedConfig, isArchive, removeArchive } from "./archives";
import { dispatch } from "./command-line";
import { makeFileSystem } from "./file-systems";
import { contentView, storagesView } from "./node-views";
import { print, uncheckedTask } from "./output";
import { flag, integer, oneOf, pattern, text, type Values } from "./rules";
import { storageId, vmid } from "./schema";
import { allocate, free, holdsFiles, knownStorage, parseSize, pathOf, storageOf } from "./storage";
import { templateFolder, usableStorage, volumeName } from "./storage";

function printTable(rows: unknown[][], widths: number[]): void {
  const first = Math.max(...rows.map(([name]) => String(name).length)) + 1;
  for (const [name, ...cells] of rows) {
    print([String(name).padEnd(first), ...cells.map((cell, i) => String(cell ?? "").padStart(widths[i]!))].join(" "));
  }
}

function status(values: Values): void {
  const sizes = ["Total", "Used", "Available"].map((title) => (since("9", "manager") ? `${title} (KiB)` : title));
  const rows = storagesView(values).map((row) => [
    row.storage,
    row.type,
    row.active ? "active" : row.enabled ? "inactive" : "disabled",
    ...[row.total, row.used, row.avail].map((bytes) => Math.floor(Number(bytes) / 1024)),
    row.active ? `${(Number(row.used_fraction) * 100).toFixed(2)}%` : "N/A",
  ]);
  printTable([["Name", "Type", "Status", ...sizes, "%"], ...rows], [10, 10, 15, 15, 15, 8]);
}

function list(values: Values): void {
  const rows = contentView(values).map((item) => [item.volid, item.format, item.content, item.size, item.vmid]);
  printTable([["Volid", "Format", "Type", "Size", "VMID"], ...rows], [7, 9, 13, 4]);
}

function alloc({ storage: name = "", vmid: owner, filename, size = "" }: Values): void {
  const storage = usableStorage(name);
  if (filename && !new RegExp(`^(vm|subvol)-${owner}-`).test(filename)) {
    throw new Error(`illegal name '${filename}' - should be 'vm-${owner}-*'`);
  }
  const wanted = filename && holdsFiles(storage) ? `${owner}/${filename}` : filename;
  const volume = allocate(storage, Number(owner), parseSize(/\d$/.test(size) ? `${size}K` : size), wanted);
  // Only ZFS needs no mkfs.
  if (storage.type === "zfspool") makeFileSystem(volume, 0);
  print(`successfully created '${volume.volid}'`);
}

const templateName = (volume: string) => /^vztmpl\/([^/]+)$/.exec(volumeName(volume))?.[1];

function freeVolume({ volume = "" }: Values): void {
  knownStorage(storageOf(volume));
  uncheckedTask(() => {
    if (templateName(volume)) remove(`${templateFolder(usableStorage(storageOf(volume)))}/${templateName(volume)}`);
    else if (isArchive(volume)) removeArchive(volume);
    else free(volume);
    print(`Removed volume '${volume}'`);
  });
}

const path = ({ volume = "" }: Values): void => print(pathOf(volume));

const extractConfig = ({ volume = "" }: Values): void => print(archivedConfig(volume));

const allocRules = {
  storage: storageId,
  vmid,
  filename: text(),
  size: pattern(/^\d+[MG]?$/),
  format: oneOf("raw", "subvol"),
};

const COMMANDS = {
  status: { positional: [], rules: () => ({ content: text(), storage: storageId, enabled: flag }), run: status },
  list: {
    positional: ["storage"],
    rules: () => ({ storage: storageId, content: text(), vmid: integer(100) }),
    run: list,
  },
  alloc: { positional: ["storage", "vmid", "filename", "size"], rules: () => allocRules, run: alloc },
  free: { positional: ["volume"], rules: () => ({ volume: text() }), run: freeVolume },
  extractconfig: { positional: ["volume"], rules: () => ({ volume: text() }), run: extractConfig },
  path: { positional: ["volume"], rules: () => ({ volume: text() }), run: path },
};

export const main = (args: string[]): void => dispatch("pvesm", COMMANDS, args);
