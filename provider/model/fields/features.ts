import { isOn, parseProperties, splitList, type Properties, type RawLine } from "../../proxmox";
import { flag, listOrAbsent, valuesOf } from "./config-options";
import type { Field, SettingFields, View } from "./definition";
import { deviceSlot, writeDevice } from "./devices";

const TUN = "/dev/net/tun";
export const TUN_LINES: RawLine[] = [
  ["lxc.cgroup2.devices.allow", "c 10:200 rwm"],
  ["lxc.mount.entry", "/dev/net/tun dev/net/tun none bind,create=file"],
];
const isTunLine = ([, value]: RawLine): boolean => /^(c 10:200 |\/dev\/net(\/tun)? )/.test(value);

const ROCM_GIB = 4;
/** The GiB that a new root disk gets on top for AMD's compute runtime, as upstream gives them. */
export const roomForGpu = (devices: readonly string[]): number => (devices.includes("/dev/kfd") ? ROCM_GIB : 0);

const LEGACY_MOUNT_TYPES = ["cifs", "nfs"];

const featuresOf = (view: View): Properties => parseProperties(valuesOf(view).features);

/** A switch in the option `features`. */
function feature(name: "nesting" | "mknod" | "fuse"): Field<boolean> {
  return {
    read: (view) => isOn(featuresOf(view)[name]),
    write: (draft, on) => draft.patch("features", { [name]: flag(on) }),
    discover: "unless-default",
    legacy: { path: `features.${name}` },
  };
}

/** What the container may do, and the devices that a switch passes through. */
export const FEATURES = {
  // On by default, but an adopted container gets no defaults.
  nesting: { ...feature("nesting"), discover: "always" },
  // As upstream, an unprivileged container has keyctl whatever the setting says.
  keyctl: {
    read(view) {
      const on = isOn(featuresOf(view).keyctl);
      if (!isOn(valuesOf(view).unprivileged)) return on;
      return on ? view.spec.settings.keyctl : undefined;
    },
    write: (draft, on) => draft.patch("features", { keyctl: flag(on || isOn(draft.values.unprivileged)) }),
    legacy: { path: "features.keyctl", value: ({ keyctl, unprivileged }) => keyctl || unprivileged },
  },
  fuse: feature("fuse"),
  mknod: feature("mknod"),
  mountFs: {
    read: (view) => listOrAbsent(splitList(featuresOf(view).mount)),
    write: (draft, types) => draft.patch("features", { mount: types?.join(";") }),
    whenUnset: "delete",
    discover: "unless-default",
    legacy: {
      path: "features.mounts",
      value: ({ mountFs }) => mountFs?.filter((type) => LEGACY_MOUNT_TYPES.includes(type)),
      gaps: ({ mountFs }) => [
        mountFs?.some((type) => !LEGACY_MOUNT_TYPES.includes(type)) && "only cifs and nfs are passed on",
      ],
    },
  },
  tun: {
    // A `devN` stands in for the line that mounts it, since Proxmox cannot start with both.
    read: ({ guest: { config } }) =>
      config.raw.some((line) => isTunLine(line) && (line[0] === "lxc.mount.entry" || deviceSlot(config.values, TUN))),
    write(draft, on) {
      draft.raw = [...draft.raw.filter((line) => !isTunLine(line)), ...(on ? TUN_LINES : [])];
    },
    onlyWhileOn: true,
    neverPending: true,
    needsPreflight: true,
    discover: "unless-default",
    legacy: { path: "devicePassthroughs", value: ({ tun }) => (tun ? [{ path: TUN }] : undefined) },
  },
  gpu: {
    // A node without a GPU is no drift: upstream carries on without one too. One whose devices have changed is.
    read({ guest, spec, memory: { gpuDevices } }) {
      const isAttached = (path: string): boolean => deviceSlot(guest.config.values, path) !== undefined;
      if (!spec.settings.gpu) return gpuDevices.some(isAttached);
      const offered = guest.nodeGpus ?? gpuDevices;
      const isUnused = offered.length > 0 && !offered.some(isAttached);
      return !isUnused && gpuDevices.every((path) => isAttached(path) === offered.includes(path));
    },
    write(draft, _, { spec, choices: { gpu = {}, formerGpu = [] } }) {
      for (const path of new Set([...formerGpu, ...Object.keys(gpu)])) {
        if (!spec.devices?.[path]) writeDevice(draft, path, gpu[path] === undefined ? undefined : { gid: gpu[path] });
      }
    },
    needsPreflight: true,
    forInstall: true,
    legacy: { gaps: ({ gpu }) => [gpu && "name the devices in `devicePassthroughs`"] },
  },
} satisfies SettingFields;
