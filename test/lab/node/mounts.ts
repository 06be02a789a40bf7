// What is mounted into a container: its root disk and mount points.
import fs from "node:fs";
import path from "node:path";
import { LAB } from "../state";
import { run, succeeds } from "../system";
import { isRunning } from "./cgroups";
import { readConfig, removeLock, withConfig, withConfigLock, writeConfig, type Config } from "./config-file";
import { mountPointsOf, volumeOf } from "./disks";
import { filesOf, hasFileSystem, overlayWorkOf } from "./file-systems";
import { rootFolder, rootId } from "./guest-files";
import { bindMapped, idMapOf } from "./id-maps";
import { complain, notModelled, print } from "./output";
import type { Values } from "./rules";
import { MOUNT } from "./schema";
import { isHostPath, NO_BASE, pathOf, requireVolume } from "./storage";

export function unmountAll(config: Config): void {
  succeeds("umount", ["--lazy", rootFolder(config)]);
}

export const targetOf = (value: string): string => path.resolve("/", MOUNT.parse(value).mp ?? "");

/** Goes down a path that may hold only folders, making those that are missing. `shown` is `base` in messages. */
function walk(base: string, folder: string, shown: string, owner = 0): void {
  let reached = "";
  for (const name of folder.split("/").filter(Boolean)) {
    reached += `/${name}`;
    const stats = fs.lstatSync(base + reached, { throwIfNoEntry: false });
    if (stats && !stats.isDirectory()) throw new Error(`symlink encountered at: ${shown}${reached}`);
    if (stats) continue;
    fs.mkdirSync(base + reached, { mode: 0o755 });
    fs.chownSync(base + reached, owner, owner);
  }
}

function sourceOf(volid: string): string {
  if (volid.startsWith("/dev/")) throw notModelled("a block device as mount point");
  if (!isHostPath(volid)) {
    const volume = requireVolume(volid);
    if (!hasFileSystem(volume)) throw new Error(`command 'mount ${pathOf(volid)}' failed: exit code 32`);
    return filesOf(volume);
  }
  if (!fs.existsSync(`${volid}/`)) throw new Error(`directory '${volid}' does not exist`);
  walk("", volid, "/");
  return volid;
}

/** `unpacking` ignores `ro`; only `running`, which includes a start, knows `keepattrs` and `idmap`. */
type Occasion = "unpacking" | "by hand" | "running";

/** Works on a running container too: what is mounted under its root folder propagates into it. */
export function mountPoint(config: Config, value: string, occasion: Occasion): void {
  const { volume = "", ro, mountoptions, keepattrs, idmap } = MOUNT.parse(value);
  const source = sourceOf(volume);
  const root = rootFolder(config);
  const target = root + targetOf(value);
  walk(root, targetOf(value), occasion === "running" ? "/" : root, rootId(config));
  if (keepattrs === "1" && occasion === "running") {
    const { uid, gid, mode } = fs.statSync(target);
    fs.chownSync(source, uid, gid);
    fs.chmodSync(source, mode);
  }
  // Options are set on a staging mount, since a later remount would not propagate.
  // It is private, or what is later mounted below it would show at its source too.
  const stage = fs.mkdtempSync("/run/mount-stage-");
  const options = [ro === "1" && occasion !== "unpacking" ? "ro" : "rw", ...(mountoptions?.match(/no\w+/g) ?? [])];
  if (idmap && occasion === "running" && idMapOf(config).length > 0) {
    bindMapped(config, idmap, source, stage);
    run("mount", ["--make-private", "-o", `remount,bind,${options.join()}`, stage]);
  } else run("mount", ["--bind", "--make-private", "-o", options.join(), source, stage]);
  run("mount", ["--move", stage, target]);
  fs.rmdirSync(stage);
}

export function mountRoot(config: Config): void {
  const volume = requireVolume(volumeOf(config.values.rootfs ?? ""));
  if (!volume.base) throw new Error(`volume '${volume.volid}' holds no operating system`);
  unmountAll(config);
  fs.mkdirSync(rootFolder(config), { recursive: true });
  const lower = volume.base === NO_BASE ? "/run/empty" : `${LAB}/template/${volume.base}`;
  const layers = `lowerdir=${lower},upperdir=${filesOf(volume)},workdir=${overlayWorkOf(volume)}`;
  run("mount", ["-t", "overlay", "--make-shared", "-o", layers, volume.volid, rootFolder(config)]);
}

/** In slot order, so a later mount point hides an earlier one below it. */
export function mountAll(config: Config, occasion: Occasion): void {
  mountRoot(config);
  for (const [, value] of mountPointsOf(config.values)) mountPoint(config, value, occasion);
}

/** `pct mount`. If it fails, the lock stays. */
export function mountContainer({ vmid }: Values): void {
  withConfig(Number(vmid), (config) => {
    if (isRunning(config.id)) throw notModelled("'pct mount' of a running container");
    writeConfig({ ...config, values: { ...config.values, lock: "mounted" } });
    try {
      mountAll(config, "by hand");
    } catch (error) {
      complain("mounting container failed");
      unmountAll(config);
      throw error;
    }
    print(`mounted CT ${vmid} in '${rootFolder(config)}'`);
  });
}

export function unmountContainer({ vmid }: Values): void {
  withConfigLock(Number(vmid), () => {
    const config = readConfig(Number(vmid));
    if (!isRunning(config.id)) unmountAll(config);
    removeLock(config, "mounted");
  });
}
