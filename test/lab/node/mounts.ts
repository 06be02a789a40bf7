// What is mounted into a container: its root disk, mount points and devices.
import fs from "node:fs";
import path from "node:path";
import { LAB } from "../state";
import { remove, run, succeeds } from "../system";
import { numbered, type Config } from "./config-file";
import { makeFolder, rootFolder, rootId } from "./guest-files";
import { notModelled } from "./output";
import { DEVICE, MOUNT, ROOTFS } from "./schema";
import { isHostPath, requireVolume } from "./storage";

export const deviceFolder = ({ id }: Config): string => `/var/lib/lxc/${id}/passthrough`;
/** Where a container sees `deviceFolder`, so that a device can be added while it runs. */
export const DEVICES_IN_GUEST = "/dev/.passthrough";

export function unmountAll(config: Config): void {
  succeeds("umount", ["--lazy", rootFolder(config)]);
}

function requireNoSymlink(file: string): void {
  if (fs.realpathSync(file) !== path.resolve(file)) throw new Error(`symlink encountered at: ${file}`);
}

/** Works on a running container too: what is mounted under its root folder propagates into it. */
export function mountPoint(config: Config, value: string): void {
  const { volume = "", mp = "", ro, mountoptions } = MOUNT.parse(value);
  if (volume.startsWith("/dev/")) throw notModelled("a block device as mount point");
  const source = isHostPath(volume) ? volume : `${requireVolume(volume).folder}/data`;
  if (!fs.statSync(source, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`directory '${source}' does not exist`);
  }
  const target = rootFolder(config) + path.resolve("/", mp);
  makeFolder(config, path.resolve("/", mp));
  [source, target].forEach(requireNoSymlink);
  // Options are set on a staging mount, since a later remount would not propagate.
  const stage = fs.mkdtempSync("/run/mount-stage-");
  const options = [ro === "1" ? "ro" : "rw", ...(mountoptions?.match(/no\w+/g) ?? [])];
  run("mount", ["--bind", "-o", options.join(), source, stage]);
  run("mount", ["--move", stage, target]);
  fs.rmdirSync(stage);
}

export function mountAll(config: Config): void {
  const root = rootFolder(config);
  const { volid, folder, base } = requireVolume(ROOTFS.parse(config.values.rootfs ?? "").volume ?? "");
  if (!base) throw new Error(`volume '${volid}' holds no operating system`);
  unmountAll(config);
  for (const needed of [root, `${folder}/work`]) fs.mkdirSync(needed, { recursive: true });
  const layers = `lowerdir=${LAB}/template/${base},upperdir=${folder}/data,workdir=${folder}/work`;
  run("mount", ["-t", "overlay", "--make-shared", "-o", layers, volid, root]);
  for (const [, value] of numbered(config.values, "mp")) mountPoint(config, value);
}

export function requireDevice(value: string): fs.Stats {
  const { path: file = "" } = DEVICE.parse(value);
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (!stats) throw new Error(`Device ${file} does not exist`);
  if (!stats.isCharacterDevice() && !stats.isBlockDevice()) throw new Error(`${file} is not a device`);
  return stats;
}

/** Makes the container's own copy of a device node. `access` is the rule that lets it use the device. */
export function copyDevice(config: Config, key: string, value: string): { file: string; path: string; access: string } {
  const device = DEVICE.parse(value);
  const stats = requireDevice(value);
  const file = `${deviceFolder(config)}/${key}`;
  remove(file);
  run("cp", ["-a", fs.realpathSync(device.path!), file]);
  fs.chownSync(file, rootId(config) + Number(device.uid ?? 0), rootId(config) + Number(device.gid ?? 0));
  fs.chmodSync(file, device.mode ?? "0660");
  const numbers = `${(stats.rdev >> 8) & 0xfff}:${(stats.rdev & 0xff) | ((stats.rdev >> 12) & 0xfff00)}`;
  const access = `${stats.isBlockDevice() ? "b" : "c"} ${numbers} ${device["deny-write"] === "1" ? "r" : "rw"}`;
  return { file, path: device.path!, access };
}

export function plugDevice(config: Config, key: string, value: string): void {
  const { path: target, access } = copyDevice(config, key, value);
  const name = ["-n", String(config.id)];
  if (rootId(config) === 0) run("lxc-cgroup", [...name, "devices.allow", access]);
  const script = 'mkdir -p "${2%/*}" && { [ -e "$2" ] || : >"$2"; } && mount --bind "$1" "$2"';
  run("lxc-attach", [...name, "--clear-env", "--", "sh", "-c", script, "sh", `${DEVICES_IN_GUEST}/${key}`, target]);
}
