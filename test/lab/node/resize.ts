// `pct resize`: first the volume and the config, then the file system, whose failure is only a line of output.
import { changeState, readState } from "../state";
import { isRunning } from "./cgroups";
import { readConfig, requireDigest, requireUnlocked, withConfig, writeConfig, type Config } from "./config-file";
import { fitFileSystem, repair } from "./file-systems";
import { unmountAll } from "./mounts";
import { print, uncheckedTask } from "./output";
import { maybeCutPower } from "./power-cut";
import type { Values } from "./rules";
import { MOUNT } from "./schema";
import { isHostPath, parseSize, pathOf, printSize, requireSpace, requireVolume, saveVolume } from "./storage";
import { storageOf, usableStorage, type Volume } from "./storage";

function check(config: Config, { disk = "", size = "", digest }: Values) {
  requireUnlocked(config);
  requireDigest(config, digest);
  if (!config.values[disk]) throw new Error("format error\nvolume: property is missing and it is not optional");
  const mount = MOUNT.parse(config.values[disk]);
  if (isHostPath(mount.volume!)) throw new Error(`unable to parse volume ID '${mount.volume}'`);
  const volume = requireVolume(mount.volume!);
  if (volume.owner !== config.id) {
    throw new Error(`can't resize mount point owned by another container (${volume.owner})`);
  }
  const bytes = parseSize(size) + (size.startsWith("+") ? volume.size : 0);
  if (bytes < volume.size) throw new Error("unable to shrink disk size");
  if (bytes === volume.size) throw new Error("disk is already at specified size");
  return { mount, volume, bytes };
}

const isMadeToFail = (): boolean =>
  readState().growthFailures > 0 && changeState((state) => state.growthFailures-- > 0);

/** The command that fails, if one does. */
function growthFailure(config: Config, volume: Volume, readOnly: boolean): string | undefined {
  const path = pathOf(volume.volid);
  if (isRunning(config.id)) {
    const script = `mount --make-rprivate / && mount ${path} /tmp && resize2fs ${path}`;
    return readOnly || isMadeToFail() ? `unshare -m -- sh -c '${script}'` : undefined;
  }
  unmountAll(config);
  if (!repair(volume)) return isMadeToFail() ? `resize2fs ${path}` : undefined;
  print(`/lost+found not found.  Create? yes\n\n${path}: ***** FILE SYSTEM WAS MODIFIED *****`);
  return `e2fsck -f -y ${path}`;
}

function resize(config: Config, values: Values): void {
  const { mount, volume: old, bytes } = check(config, values);
  requireSpace(usableStorage(storageOf(old.volid)), bytes - old.size);
  const volume = { ...old, size: bytes };
  saveVolume(volume);
  maybeCutPower();
  config.values[values.disk!] = MOUNT.print({ ...mount, size: printSize(bytes) });
  writeConfig(config);
  // A ZFS quota is all there is to change.
  if (volume.journal === undefined) return fitFileSystem(volume);
  const failed = growthFailure(config, volume, mount.ro === "1");
  if (failed) return print(`Failed to update the container's filesystem: command '${failed}' failed: exit code 1\n`);
  fitFileSystem(volume);
  print(`The filesystem on ${pathOf(volume.volid)} is now ${Math.floor(bytes / 4096)} (4k) blocks long.\n`);
}

export function resizeDisk(values: Values): void {
  const id = Number(values.vmid);
  check(readConfig(id), values);
  uncheckedTask(() => withConfig(id, (config) => resize(config, values)));
}
