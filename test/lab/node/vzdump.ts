// `vzdump ID...`: the job round the backups, with their notes and retention.
import fs from "node:fs";
import { findGuest } from "../cluster-files";
import { findService, requestedState } from "../ha-files";
import { readState, type Storage } from "../state";
import { withLock } from "../system";
import { archiveFile, archiveName, listBackups, removeArchive } from "./archives";
import { backUp, info } from "./backup";
import { runCommand } from "./command-line";
import { readConfig } from "./config-file";
import { isNotModelled, notModelled, ParameterError, print, task, THIS_NODE } from "./output";
import { flag, integer, oneOf, pattern, splitList, text, type Values } from "./rules";
import { storageId } from "./schema";
import { usableStorage } from "./storage";

const EXTENSIONS: Values = { 0: "tar", 1: "tar.lzo", gzip: "tar.gz", lzo: "tar.lzo", zstd: "tar.zst" };
const now = (): string => new Date().toLocaleString("sv");

function requireValidNotes(template = ""): void {
  const escapes = [...template.matchAll(/\\(.)/g)].filter(([, letter]) => !/[n\\]/.test(letter!));
  const names = [...template.matchAll(/\{\{([^\s{}]+)\}\}/g)].filter(
    ([, n]) => !/^(cluster|guestname|node|vmid)$/.test(n!),
  );
  const unknown = [
    ...escapes.map((match) => `escape sequence '${match[0]}' at char ${match.index}`),
    ...names.map((match) => `variable '${match[1]}' at char ${match.index + 4}`),
  ];
  const reason = template.includes("\n")
    ? "contains a line feed"
    : unknown[0] && `found unknown: ${unknown.join(", ")}`;
  if (reason) throw new ParameterError({ "notes-template": reason });
}

function notesFor(id: number, template: string): string {
  const facts: Values = {
    ...{ cluster: readState().nodes.length > 1 ? "lab" : "standalone node", node: THIS_NODE },
    ...{ guestname: readConfig(id).values.hostname ?? `CT${id}`, vmid: String(id) },
  };
  return template
    .replace(/\\(.)/g, (_, letter: string) => (letter === "n" ? "\n" : letter))
    .replace(/\{\{(\w+)\}\}/g, (_, name: string) => facts[name]!);
}

/** How many backups of a guest to keep; the option overrides the storage. */
function retention(storage: Storage, { "prune-backups": option }: Values): number {
  return (option ? Number(/keep-last=(\d+)/.exec(option)?.[1]) : storage.keepLast) || Infinity;
}

function dump(id: number, storage: Storage, options: Values): void {
  const { mode = "snapshot", compress = "0", remove = "1", "notes-template": notes } = options;
  const guest = findGuest(id);
  if (!guest) throw new Error(`unable to find VM '${id}'`);
  if (guest.type !== "lxc") throw notModelled("the backup of a VM");
  const service = findService(id);
  if (mode === "stop" && service && requestedState(service) === "started") {
    throw new Error(
      "Cannot execute a backup with stop mode on a HA managed and enabled Service. " +
        "Use snapshot mode or disable the Service.",
    );
  }
  const limit = retention(storage, options);
  const prunable = () => listBackups(storage).filter((b) => b.vmid === id && b.subtype === "lxc" && !b.protected);
  if (remove === "0" && options.protected !== "1" && prunable().length >= limit) {
    throw new Error(
      `There is a max backup limit of ${limit} enforced by the target storage or the vzdump parameters. ` +
        "Either increase the limit or delete old backups.",
    );
  }
  const volid = `${storage.name}:backup/${archiveName(storage, id, new Date(), EXTENSIONS[compress]!)}`;
  info(`Starting Backup of VM ${id} (lxc)`);
  info(`Backup started at ${now()}`);
  backUp(id, volid, mode);
  if (notes) {
    info("adding notes to backup");
    fs.writeFileSync(`${archiveFile(volid)}.notes`, notesFor(id, notes));
  }
  if (options.protected === "1") {
    info("marking backup as protected");
    fs.writeFileSync(`${archiveFile(volid)}.protected`, "");
  }
  if (remove === "1" && limit < Infinity) {
    info(`prune older backups with retention: keep-last=${limit}`);
    for (const old of prunable().slice(0, -limit)) removeArchive(old.volid);
  }
  info(`Finished Backup of VM ${id} (00:00:01)`);
  info(`Backup finished at ${now()}`);
}

function backupStorage(name: string): Storage {
  let storage: Storage;
  try {
    storage = usableStorage(name);
  } catch (error) {
    throw new Error(`could not activate storage '${name}': ${(error as Error).message}`, { cause: error });
  }
  if (storage.content.includes("backup")) return storage;
  throw new Error(
    `could not get storage information for '${name}': can't use storage '${name}' for backups - wrong content type`,
  );
}

function runJob(ids: number[], storage: Storage, options: Values): void {
  const words = Object.entries(options).flatMap(([key, value]) => [`--${key}`, value]);
  info(`starting new backup job: vzdump ${[...ids, ...words].join(" ")}`);
  const failed = ids.filter((id) => {
    try {
      dump(id, storage, options);
      return false;
    } catch (error) {
      if (isNotModelled(error)) throw error;
      print(`ERROR: Backup of VM ${id} failed - ${(error as Error).message}`);
      info(`Failed at ${now()}`);
      return true;
    }
  });
  info(`Backup job finished ${failed.length > 0 ? "with errors" : "successfully"}`);
  if (failed.length > 0) throw new Error("job errors");
}

function run(options: Values, words: string[]): void {
  const ids = words.flatMap((word) => splitList(word)).map(Number);
  if (ids.length === 0 || !ids.every((id) => id >= 100)) throw new ParameterError({ vmid: "property is missing" });
  for (const key of ["notes-template", "protected"]) {
    if (key in options && !options.storage) {
      throw new ParameterError({ storage: `missing property required by '${key}'` });
    }
  }
  requireValidNotes(options["notes-template"]);
  // A guest on another node is skipped in silence, with exit 0.
  const local = ids.filter((id) => (findGuest(id)?.node ?? THIS_NODE) === THIS_NODE).sort((a, b) => a - b);
  if (local.length === 0) return;
  const report = (line: string) => info(line === " OK" ? "got global lock" : "trying to get global lock - waiting...");
  process.title = `task UPID:${THIS_NODE}:0:0:0:vzdump:${local.length === 1 ? local[0] : ""}:root@pam:`;
  task(() => {
    const storage = backupStorage(options.storage ?? "local");
    const seconds = Number(options.lockwait ?? 180) * 60;
    withLock("/var/run/vzdump.lock", seconds, () => runJob(local, storage, options), report);
  });
}

const rules = () => ({
  ...{ storage: storageId, mode: oneOf("snapshot", "suspend", "stop"), compress: oneOf(...Object.keys(EXTENSIONS)) },
  ...{ "notes-template": text(0, 1024), protected: flag, remove: flag, lockwait: integer(0) },
  "prune-backups": pattern(/^(keep-all=1|keep-last=\d+)$/),
});

export const main = (args: string[]): void =>
  runCommand("vzdump", { positional: [], rules, run, takesRest: true }, args);
