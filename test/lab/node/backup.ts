// One container's backup: the lock, the mode, and what goes into the archive.
import fs from "node:fs";
import path from "node:path";
import { firewallFile } from "../cluster-files";
import { readState } from "../state";
import { readText, remove, run, sleep, writeAtomically } from "../system";
import { archiveFile, CONFIG_IN_ARCHIVE, FIREWALL_IN_ARCHIVE, TAR_FLAGS } from "./archives";
import { isRunning } from "./cgroups";
import { printSection, readConfig, removeLock, withConfig, writeConfig, type Config } from "./config-file";
import { attachedDisksOf, volumeOf } from "./disks";
import { filesOf } from "./file-systems";
import { boot, halt } from "./lifecycle";
import { targetOf } from "./mounts";
import { print } from "./output";
import { maybeCutPowerUnder } from "./power-cut";
import { whileFrozen } from "./runtime";
import { MOUNT } from "./schema";
import { canSnapshot, isHostPath, pathOf, requireSpace, requireVolume, storageOf, usableStorage } from "./storage";

export const info = (text: string): void => print(`INFO: ${text}`);

const STOP_WAIT_SECONDS = 600;

/** Why a disk is left out, if it is. */
function exclusion(key: string, value: string): string | undefined {
  if (key === "rootfs") return undefined;
  if (isHostPath(volumeOf(value))) return "not a volume";
  return MOUNT.parse(value).backup === "1" ? undefined : "disabled";
}

export const archivedDisksOf = ({ values }: Config): [string, string][] =>
  attachedDisksOf(values).filter(([key, value]) => !exclusion(key, value));

function announce({ values }: Config): void {
  if (values.hostname) info(`CT Name: ${values.hostname}`);
  for (const [key, value] of attachedDisksOf(values)) {
    const [reason, mount] = [exclusion(key, value), `mount point ${key} ('${targetOf(value)}')`];
    const kind = isHostPath(volumeOf(value)) ? "bind" : "volume";
    info(reason ? `excluding ${kind} ${mount} from backup (${reason})` : `including ${mount} in backup`);
  }
}

function chooseMode(config: Config, wanted: string): string {
  if (!isRunning(config.id)) return "stop";
  const storages = archivedDisksOf(config).map(([, value]) => usableStorage(storageOf(volumeOf(value))));
  if (wanted !== "snapshot" || storages.every(canSnapshot)) return wanted;
  info("mode failure - some volumes do not support snapshots");
  info("trying 'suspend' mode instead");
  return "suspend";
}

/** In suspend mode the disks are first copied, and for a backup server to the node's own /var/tmp. */
function requireRoomForCopy(config: Config): void {
  const disks = archivedDisksOf(config).map(([, value]) => fs.statfsSync(filesOf(requireVolume(volumeOf(value)))));
  const { bavail, bsize } = fs.statfsSync("/var/tmp");
  if (disks.reduce((sum, disk) => sum + (disk.blocks - disk.bfree) * disk.bsize, 0) < bavail * bsize) return;
  throw new Error("rsync: [receiver] write failed: No space left on device (28)");
}

function pack(config: Config, file: string): void {
  const { lock, parent, ...values } = config.values;
  const header = fs.mkdtempSync("/var/tmp/vzdumptmp");
  try {
    writeAtomically(`${header}/${CONFIG_IN_ARCHIVE}`, printSection({ values, raw: config.raw }));
    writeAtomically(`${header}/${FIREWALL_IN_ARCHIVE}`, readText(firewallFile(config.id)));
    run("tar", ["-cf", file, "-C", header, CONFIG_IN_ARCHIVE, FIREWALL_IN_ARCHIVE]);
  } finally {
    remove(header);
  }
  for (const [key, value] of archivedDisksOf(config)) {
    const skipped = ["./lost+found", ...(key === "rootfs" ? ["./tmp/?*", "./var/tmp/?*"] : [])];
    const options = ["--anchored", ...skipped.map((name) => `--exclude=${name}`), `--transform=s,^\\.,${key},S`];
    run("tar", ["-rf", file, ...TAR_FLAGS, ...options, "-C", filesOf(requireVolume(volumeOf(value))), "."]);
  }
}

/** An archive of the same second is replaced without a word. */
function writeArchive(config: Config, volid: string): void {
  const file = archiveFile(volid);
  const draft = file.replace(/\.\w+$/, ".dat");
  info(`creating vzdump archive '${pathOf(volid)}'`);
  sleep(readState().backupDelayMs);
  requireSpace(usableStorage(storageOf(volid)), 0);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  try {
    whileFrozen(config, () => pack(config, draft));
    fs.renameSync(draft, file);
  } finally {
    remove(draft);
  }
  info(`archive file size: ${Math.round(fs.statSync(file).size / 1024)}KB`);
}

export function backUp(id: number, volid: string, wantedMode: string): void {
  const underLock = (work: (config: Config) => void) => withConfig(id, work, true);
  const wasRunning = isRunning(id);
  info(`status = ${wasRunning ? "running" : "stopped"}`);
  withConfig(id, (config) => writeConfig({ ...config, values: { ...config.values, lock: "backup" } }));
  try {
    const mode = chooseMode(readConfig(id), wantedMode);
    info(`backup mode: ${mode}`);
    announce(readConfig(id));
    if (mode === "suspend" && usableStorage(storageOf(volid)).type === "pbs") requireRoomForCopy(readConfig(id));
    if (wasRunning && mode === "stop") {
      info("stopping virtual guest");
      underLock((config) => halt(config, STOP_WAIT_SECONDS, false));
    }
    maybeCutPowerUnder("backup", readConfig(id), ({ snapshots, raw, values: { lock, description, ...values } }) => {
      if (mode === "snapshot") snapshots.vzdump = { values, raw };
    });
    writeArchive(readConfig(id), volid);
  } finally {
    underLock((config) => {
      removeLock(config, "backup");
      if (!wasRunning || wantedMode !== "stop" || isRunning(id)) return;
      info("restarting vm");
      boot(readConfig(id));
    });
  }
}
