// Proxmox mounts every disk and then unpacks, so files land in whatever is mounted at their path.
// The lab's root disk starts out with all the files, so those under a mount point are taken off it and unpacked again.
import fs from "node:fs";
import path from "node:path";
import { LAB } from "../state";
import { listFolder, remove, run } from "../system";
import type { Config } from "./config-file";
import { mountPointsOf, volumeOf } from "./disks";
import { rootFolder, rootId } from "./guest-files";
import { mountPoint, mountRoot, targetOf } from "./mounts";
import { print } from "./output";
import { NO_BASE, requireVolume, saveVolume, type Volume } from "./storage";

const ID_COUNT = 65536;
const UNPACKED_BYTES = 496 * 1024 ** 2;
export const TOTALS = `Total bytes read: ${UNPACKED_BYTES} (496MiB, 233MiB/s)`;

function tarFailure(config: Config, lines: string[]): Error {
  print([...lines, "tar: Exiting with failure status due to previous errors"].join("\n"));
  const maps = ["u", "g"].map((kind) => `-m ${kind}:0:${rootId(config)}:${ID_COUNT}`).join(" ");
  const tar = `tar xpf - --zstd --totals -p --numeric-owner -C ${rootFolder(config)} --skip-old-files`;
  return new Error(`command '${rootId(config) ? `lxc-usernsexec ${maps} -- ` : ""}${tar}' failed: exit code 2`);
}

/** The folder of the release that a template's name claims, if this lab has one. Else Debian 13 stands for it. */
export function releaseFolderOf(template: string): string {
  const folder = /^debian-\d+/.exec(template)?.[0];
  return folder && fs.existsSync(`${LAB}/template/${folder}`) ? folder : ".";
}

/** Puts the template's files on the root disk, which it returns. */
export function layTemplate(config: Config, releaseFolder = "."): Volume {
  const root = requireVolume(volumeOf(config.values.rootfs!));
  if (root.size > 0 && root.size < UNPACKED_BYTES) {
    throw tarFailure(config, ["tar: ./usr: Cannot write: No space left on device"]);
  }
  saveVolume({ ...root, base: path.join(releaseFolder, rootId(config) === 0 ? "privileged" : "unprivileged") });
  return root;
}

/** Leaves the path as mounting on an empty disk makes it: plain folders of root's, even where a symlink belongs. */
function takeOffRoot(config: Config, target: string, stash: string): void {
  let folder = "";
  for (const name of target.split("/").filter(Boolean)) {
    folder += `/${name}`;
    const onRoot = rootFolder(config) + folder;
    const stats = fs.lstatSync(onRoot, { throwIfNoEntry: false });
    if (stats && !stats.isDirectory()) remove(onRoot);
    else if (folder === target && listFolder(onRoot).length > 0) {
      fs.mkdirSync(path.dirname(stash + folder), { recursive: true });
      run("mv", ["-T", onRoot, stash + folder]);
    }
    fs.mkdirSync(onRoot, { recursive: true });
    fs.chownSync(onRoot, rootId(config), rootId(config));
    fs.chmodSync(onRoot, 0o755);
  }
}

/** An unprivileged container's tar may not write where the node's root is the owner. */
function requireWritable(config: Config, target: string, stash: string): void {
  const folder = rootFolder(config) + target;
  const { uid = rootId(config), mode = 0 } = fs.statSync(folder, { throwIfNoEntry: false }) ?? {};
  if (rootId(config) === 0 || (uid >= rootId(config) && uid < rootId(config) + ID_COUNT) || mode & 0o2) return;
  const present = listFolder(folder);
  const refused = listFolder(stash + target).filter((name) => !present.includes(name));
  const lines = refused.map((name) => `tar: .${target}/${name}: Cannot open: Permission denied`);
  if (lines.length > 0) throw tarFailure(config, lines);
}

/** Leaves everything mounted, and writable. `addFiles` may put more into the folder that is unpacked over it all. */
export function mountAndUnpack(config: Config, addFiles?: (stash: string) => void): void {
  mountRoot(config);
  const mounts = mountPointsOf(config.values).map(([, value]) => value);
  if (mounts.length === 0 && !addFiles) return;
  const stash = fs.mkdtempSync(`${LAB}/unpack-`);
  try {
    addFiles?.(stash);
    const targets = mounts.map(targetOf).sort();
    for (const target of targets) takeOffRoot(config, target, stash);
    for (const value of mounts) mountPoint(config, value, "unpacking");
    for (const target of targets) requireWritable(config, target, stash);
    if (listFolder(stash).length === 0) return;
    // As Proxmox's: a folder that exists, such as a volume's top, keeps its owner and mode.
    const script = 'tar -cf - --numeric-owner --xattrs -C "$0" . | tar -xpf - --xattrs --skip-old-files -C "$1"';
    try {
      run("sh", ["-c", script, stash, rootFolder(config)]);
    } catch (error) {
      throw tarFailure(config, (error as Error).message.split("\n").slice(1, -1));
    }
  } finally {
    remove(stash);
  }
}

/** Unpacks a template that is a real archive, as Proxmox does. Leaves everything mounted. */
export function unpackArchive(config: Config, file: string): void {
  saveVolume({ ...requireVolume(volumeOf(config.values.rootfs!)), base: NO_BASE });
  mountRoot(config);
  for (const [, value] of mountPointsOf(config.values)) mountPoint(config, value, "unpacking");
  const maps = ["u", "g"].flatMap((kind) => ["-m", `${kind}:0:${rootId(config)}:${ID_COUNT}`]);
  const tar = ["tar", "xpf", "-", "--zstd", "--numeric-owner", "--xattrs", "--xattrs-include=security.capability"];
  tar.push("-C", rootFolder(config), "--skip-old-files", "--anchored", "--exclude", "./dev/*");
  try {
    run("sh", ["-c", 'exec "$@" <"$0"', file, ...(rootId(config) ? ["lxc-usernsexec", ...maps, "--"] : []), ...tar]);
  } catch (error) {
    throw tarFailure(config, (error as Error).message.split("\n").slice(1, -1));
  }
}
