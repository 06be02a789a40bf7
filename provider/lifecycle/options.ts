import {
  formatProperties,
  isOn,
  parseProperties,
  parseVolume,
  splitList,
  type Properties,
  type RawLine,
} from "../proxmox";
import type { Settings } from "../settings";
import { inRange, isRange, isStatic } from "./address-range";
import { flag, numeric, sizeAsWanted, text, type Choices, type Option, type View } from "./draft";
import { listEntry, valueOf } from "./fields";
import { deviceSlot, LIST_OPTIONS, writeDevice } from "./list-options";
import { ownDescription } from "./marker";
import type { ContainerSpec } from "./spec";

type Wanted = Partial<Settings>;

const TUN_LINES: RawLine[] = [
  ["lxc.cgroup2.devices.allow", "c 10:200 rwm"],
  ["lxc.mount.entry", "/dev/net/tun dev/net/tun none bind,create=file"],
];
const isTunLine = ([, value]: RawLine): boolean => /^(c 10:200 |\/dev\/net(\/tun)? )/.test(value);

/** AMD's compute runtime gets room of its own, as upstream gives it. */
const ROCM_GIB = 4;
export const roomForGpu = (devices: readonly string[]): number => (devices.includes("/dev/kfd") ? ROCM_GIB : 0);

const valuesOf = ({ guest }: View): Properties => guest.config.values;
const listOrAbsent = (items: string[]): string[] | undefined => (items.length > 0 ? items : undefined);

/** An option of its own in the config. */
function plain(
  key: string,
  parse: (value: string | undefined) => unknown,
  format: (spec: ContainerSpec) => string | number | undefined,
): Option {
  return { read: (view) => parse(valuesOf(view)[key]), write: (draft, spec) => draft.set(key, format(spec)) };
}

/** A part of eth0. */
function primary(
  parse: (net: Properties, wanted: Wanted) => unknown,
  format: (wanted: Wanted, choices: Choices) => Properties,
): Option {
  return {
    read: (view) => parse(parseProperties(valuesOf(view).net0), view.spec.settings),
    write(draft, spec, choices) {
      if (draft.values.net0 === undefined) draft.set("net0", "name=eth0");
      draft.patch("net0", format(spec.settings, choices));
    },
  };
}

function feature(name: "nesting" | "mknod" | "fuse"): Option {
  return {
    read: (view) => isOn(parseProperties(valuesOf(view).features)[name]),
    write: (draft, spec) => draft.patch("features", { [name]: flag(spec.settings[name]) }),
  };
}

const bridge = ({ sdnVnet, brg }: Wanted): Properties => ((sdnVnet ?? brg) ? { bridge: sdnVnet ?? brg } : {});

function ipv6({ ipv6Method, ipv6Static, ipv6Gateway }: Wanted): Properties {
  if (ipv6Method === "static") return { ip6: ipv6Static, gw6: ipv6Gateway };
  return { ip6: ipv6Method === "auto" || ipv6Method === "dhcp" ? ipv6Method : undefined, gw6: undefined };
}

function ipv6MethodOf({ ip6 }: Properties, wanted: Wanted): string {
  if (ip6 === "auto" || ip6 === "dhcp") return ip6;
  return isStatic(ip6) ? "static" : wanted.ipv6Method === "disable" ? "disable" : "none";
}

function startupOf(value: string | undefined): ContainerSpec["startup"] {
  const { order, up, down } = parseProperties(value, "order");
  return value === undefined ? undefined : { order: numeric(order), upDelay: numeric(up), downDelay: numeric(down) };
}

const OPTIONS: Record<string, Option> = {
  cpu: plain("cores", numeric, ({ settings }) => settings.cpu),
  ram: plain(
    "memory",
    (value) => Number(value ?? 512),
    ({ settings }) => settings.ram,
  ),
  hostname: plain(
    "hostname",
    (value) => value?.toLowerCase(),
    ({ settings }) => settings.hostname,
  ),
  tags: plain(
    "tags",
    (value) => listOrAbsent([...new Set(splitList(value?.toLowerCase()))].sort()),
    ({ settings }) => settings.tags?.join(";"),
  ),
  timezone: plain(
    "timezone",
    (value) => value,
    ({ settings }) => settings.timezone,
  ),
  protection: plain("protection", isOn, ({ settings }) => flag(settings.protection)),
  ns: plain(
    "nameserver",
    (value) => listOrAbsent(splitList(value)),
    ({ settings }) => settings.ns?.join(" "),
  ),
  searchdomain: plain(
    "searchdomain",
    (value) => splitList(value).join(" ") || undefined,
    ({ settings }) => settings.searchdomain,
  ),
  onBoot: plain("onboot", isOn, ({ onBoot }) => (onBoot ? 1 : 0)),
  swap: plain("swap", numeric, ({ swap }) => swap),
  startup: plain("startup", startupOf, ({ startup }) =>
    formatProperties({ order: text(startup?.order), up: text(startup?.upDelay), down: text(startup?.downDelay) }),
  ),

  brg: primary((net, wanted) => (wanted.sdnVnet === undefined ? net.bridge : wanted.brg), bridge),
  sdnVnet: primary(
    (net, wanted) =>
      wanted.sdnVnet === undefined && net.bridge === (wanted.brg ?? net.bridge) ? undefined : net.bridge,
    bridge,
  ),
  mac: primary(
    (net) => net.hwaddr?.toUpperCase(),
    ({ mac }) => ({ hwaddr: mac }),
  ),
  net: primary(
    ({ ip }, { net = "" }) => (isRange(net) && inRange(ip, net) ? net : ip),
    ({ net }, { address }) => (net === "dhcp" ? { ip: net, gw: undefined } : { ip: isRange(net) ? address : net }),
  ),
  gateway: primary(
    (net) => net.gw,
    ({ gateway }) => ({ gw: gateway }),
  ),
  vlan: primary(
    (net) => numeric(net.tag),
    ({ vlan }) => ({ tag: text(vlan) }),
  ),
  mtu: primary(
    (net) => numeric(net.mtu),
    ({ mtu }) => ({ mtu: text(mtu) }),
  ),
  ipv6Method: primary(ipv6MethodOf, ipv6),
  ipv6Static: primary(({ ip6 }, wanted) => (wanted.ipv6Method === "static" ? ip6 : wanted.ipv6Static), ipv6),
  ipv6Gateway: primary(({ gw6 }, wanted) => (wanted.ipv6Method === "static" ? gw6 : wanted.ipv6Gateway), ipv6),

  nesting: feature("nesting"),
  // As upstream, an unprivileged container has keyctl whatever the setting says.
  keyctl: {
    read(view) {
      const on = isOn(parseProperties(valuesOf(view).features).keyctl);
      if (!isOn(valuesOf(view).unprivileged)) return on;
      return on ? view.spec.settings.keyctl : undefined;
    },
    write: (draft, spec) =>
      draft.patch("features", { keyctl: flag(spec.settings.keyctl || isOn(draft.values.unprivileged)) }),
  },
  fuse: feature("fuse"),
  mknod: feature("mknod"),
  mountFs: {
    read: (view) => listOrAbsent(splitList(parseProperties(valuesOf(view).features).mount)),
    write: (draft, spec) => draft.patch("features", { mount: spec.settings.mountFs?.join(";") }),
  },
  tun: {
    onlyWhileOn: true,
    read: ({ guest }) => guest.config.raw.some((line) => line[0] === "lxc.mount.entry" && isTunLine(line)),
    write(draft, spec) {
      draft.raw = [...draft.raw.filter((line) => !isTunLine(line)), ...(spec.settings.tun ? TUN_LINES : [])];
    },
  },
  gpu: {
    // A node without a GPU is no drift: upstream carries on without one too.
    read({ guest, spec, memory }) {
      const attached = memory.gpuDevices.filter((path) => deviceSlot(guest.config.values, path));
      return spec.settings.gpu ? attached.length === memory.gpuDevices.length : attached.length > 0;
    },
    write(draft, spec, { gpu = {}, formerGpu = [] }) {
      for (const path of new Set([...formerGpu, ...Object.keys(gpu)])) {
        if (!spec.devices?.[path]) writeDevice(draft, path, gpu[path] === undefined ? undefined : { gid: gpu[path] });
      }
    },
  },

  disk: {
    read(view) {
      const size = parseVolume(valuesOf(view).rootfs).sizeGib;
      const { disk } = view.spec.settings;
      return disk !== undefined && size === disk + roomForGpu(view.memory.gpuDevices) ? disk : sizeAsWanted(size, disk);
    },
  },
  containerStorage: { read: (view) => parseVolume(valuesOf(view).rootfs).storage },
  unprivileged: { read: (view) => isOn(valuesOf(view).unprivileged) },
  description: { read: ({ guest }) => ownDescription(guest.config.description) },
  pool: { read: ({ guest }) => guest.pool },
  started: { read: ({ guest }) => guest.runtime !== undefined },
};

/** In the order in which options are written. */
export const OPTION_FIELDS = Object.keys(OPTIONS);

/** Whether the node is to be held to the spec's value. */
export const isEnforced = (spec: ContainerSpec, field: string): boolean =>
  !optionFor(field)?.onlyWhileOn || valueOf(spec, field) === true;

/** Nothing for a field that leaves no trace in the config, such as a password. */
export function optionFor(field: string): Option | undefined {
  const entry = listEntry(field);
  return entry ? LIST_OPTIONS[entry.list](entry.id) : OPTIONS[field];
}
