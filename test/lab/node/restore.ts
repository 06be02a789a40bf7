// `pct restore`: a create whose files and config come from an archive. Options win over what the archive has.
import fs from "node:fs";
import { firewallFile } from "../cluster-files";
import { GIB } from "../state";
import { remove, run, writeAtomically } from "../system";
import { archivedConfig, archiveFile, FIREWALL_IN_ARCHIVE, readFromArchive, requireArchiveId } from "./archives";
import { TAR_FLAGS } from "./archives";
import { archivedDisksOf } from "./backup";
import { isRunning } from "./cgroups";
import { configFile, parseConfig, readConfig, removeLock, requireQuorum, requireUnlocked } from "./config-file";
import { requireUnprotected, writeConfig, type Config } from "./config-file";
import { claim, createFrom, draftConfig, requireFreeId, requirePool, type Source } from "./create";
import { attachedDisksOf, destroyVolumes, mountPointsOf, volumeOf } from "./disks";
import { filesOf } from "./file-systems";
import { rootFolder } from "./guest-files";
import { targetOf } from "./mounts";
import { normaliseNetwork } from "./network";
import { notModelled, print } from "./output";
import type { Values } from "./rules";
import { MOUNT, NET } from "./schema";
import { isHostPath, parseSize, pathOf } from "./storage";
import { layTemplate, mountAndUnpack, TOTALS } from "./unpack";

const NOT_RESTORED = /^(rootfs|mp\d+|unused\d+|unprivileged|parent|template)$/;

/** Every volume anew on one storage, those that the backup left out too. */
function emptyVolumes({ values }: Config, storage: string): Values {
  const volumes = attachedDisksOf(values).filter(([, value]) => !isHostPath(volumeOf(value)));
  const entries = volumes.map(([key, value]) => {
    const { size, ...disk } = MOUNT.parse(value);
    if (!size) throw new Error(`unable to detect disk size - please specify ${key} (size)`);
    return [key, MOUNT.print({ ...disk, volume: `${storage}:${parseSize(size) / GIB}` })];
  });
  return Object.fromEntries(entries) as Values;
}

/** An archive has one tree of files, which land in whatever disk is at their path now. */
function extract(config: Config, archive: string, archived: Config): void {
  const extractDisk = (key: string, folder: string) => {
    fs.mkdirSync(folder, { recursive: true });
    const options = ["--strip-components=1", "--skip-old-files", "-C", folder];
    run("tar", ["-xpf", archiveFile(archive), ...TAR_FLAGS, ...options, key]);
  };
  print(`restoring '${archive}' now..\nextracting archive '${pathOf(archive)}'`);
  extractDisk("rootfs", filesOf(layTemplate(config)));
  mountAndUnpack(config, (stash) => {
    for (const [key, value] of archivedDisksOf(archived).filter(([slot]) => slot !== "rootfs")) {
      // What this disk covered was not backed up.
      for (const tree of [rootFolder(config), stash]) remove(tree + targetOf(value));
      extractDisk(key, stash + targetOf(value));
    }
  });
  print(TOTALS);
}

function merge(config: Config, archived: Config, unique: boolean): void {
  print("merging backed-up and given configuration..");
  config.raw = [...archived.raw, ...config.raw];
  for (const [key, value] of Object.entries(archived.values).filter(([name]) => !NOT_RESTORED.test(name))) {
    if (!unique || !/^net\d+$/.test(key)) config.values[key] ??= value;
    else {
      // This overrides an interface that was given as an option.
      const { hwaddr, ...net } = NET.parse(value);
      config.values[key] = normaliseNetwork(key, NET.print(net));
    }
  }
}

function overwriting(old: Config): Pick<Source, "claim" | "release"> {
  if (isRunning(old.id)) throw new Error("can't overwrite running container");
  requireUnprotected(old, `unable to restore CT ${old.id}`);
  return {
    claim() {
      requireUnlocked(old);
      writeConfig({ ...old, values: { ...old.values, lock: "create" } });
    },
    release: () => removeLock(readConfig(old.id), "create"),
  };
}

export function restore(parameters: Values): void {
  const { vmid, ostemplate: archive = "", storage = "local", force, unique, pool, start, ...rest } = parameters;
  const { password, "ssh-public-keys": keys, ...options } = rest;
  const id = Number(vmid);
  requireQuorum();
  const old = force === "1" && fs.existsSync(configFile(id)) ? readConfig(id) : undefined;
  if (!old) requireFreeId(id);
  const claiming = old ? overwriting(old) : { claim: () => claim(id) };
  requirePool(pool);
  requireArchiveId(archive);
  const config = draftConfig(id, storage, options);
  // With `--rootfs`, none of the archive's mount points comes back.
  const keepsLayout = !config.values.rootfs;
  let archived: Config;
  const prepare = () => {
    print(`recovering backed-up configuration from '${archive}'`);
    archived = parseConfig(id, archivedConfig(archive));
    const { unprivileged = "0" } = archived.values;
    if ((options.unprivileged ?? unprivileged) !== unprivileged)
      throw notModelled("a restore that changes 'unprivileged'");
    if (unprivileged === "1") config.values.unprivileged = "1";
    if (keepsLayout) Object.assign(config.values, emptyVolumes(archived, storage));
  };
  const fill = () => {
    if (old) destroyVolumes(old);
    extract(config, archive, archived);
    merge(config, archived, unique === "1");
    const firewall = readFromArchive(archive, FIREWALL_IN_ARCHIVE);
    if (firewall) writeAtomically(firewallFile(id), firewall);
    // Binds come last, so nothing is unpacked into them.
    if (keepsLayout) for (const [key, value] of mountPointsOf(archived.values)) config.values[key] ??= value;
  };
  createFrom({ verb: "restore", hasNewMacs: unique === "1", ...claiming, prepare, fill }, config, parameters);
}
