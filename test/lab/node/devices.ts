// The device nodes that a container is given.
import fs from "node:fs";
import { remove, run } from "../system";
import type { Config } from "./config-file";
import { rootId } from "./guest-files";
import { DEVICE } from "./schema";

export const deviceFolder = ({ id }: Config): string => `/var/lib/lxc/${id}/passthrough`;
/** Where a container sees `deviceFolder`, so that a device can be added while it runs. */
export const DEVICES_IN_GUEST = "/dev/.passthrough";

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

/** Proxmox's autodev hook makes each device's file after LXC's mounts, and fails if a raw line has put one there. */
export function requireUncovered({ raw }: Config, value: string): void {
  const { path: file = "" } = DEVICE.parse(value);
  const targets = raw.flatMap(([key, entry]) => (key === "lxc.mount.entry" ? `/${entry.split(/\s+/)[1]}/` : []));
  if (targets.some((target) => `${file}/`.startsWith(target))) throw new Error(`Could not mknod ${file}: File exists`);
}
