// The keys of a container's config.
import { isIP, isIPv4, isIPv6 } from "node:net";
import { since } from "../state";
import { readLines } from "../system";
import { decimal, flag, format, integer, listOf, oneOf, pattern, propertyString, required, text } from "./rules";
import type { Rule, Rules } from "./rules";

const from = (version: string, rules: Rules): Rules => (since(version) ? rules : {});
const looksLike = (what: string, isValid: (value: string) => boolean): Rule =>
  format(isValid, `value does not look like a valid ${what}`);
const indexed = (prefix: string, count: number, rule: Rule): Rules =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`${prefix}${index}`, rule]));

function isCidr(value: string, family: 4 | 6): boolean {
  const [, address = "", bits] = /^(.+)\/(\d+)$/.exec(value) ?? [];
  return isIP(address) === family && Number(bits) > 7 && Number(bits) <= (family === 4 ? 32 : 128);
}

const isTimezone = (zone: string) =>
  ["host", "UTC"].includes(zone) || readLines("/usr/share/zoneinfo/zone.tab").some((l) => l.split("\t")[2] === zone);

const dnsName = looksLike("DNS name", (name) => name.split(".").every((l) => /^[a-z\d]([a-z\d-]*[a-z\d])?$/i.test(l)));
const interfaceName = pattern(/^[-.\w]+$/);
const mountPath = format(
  (path) => !/\/\.\.?(\/|$)|^\.\.\//.test(path),
  (path) => `${path} contains illegal character sequences`,
);
const volumeId = format(
  (id) => /^[a-z][\w.-]*[a-z\d]:.+$/i.test(id),
  (id) => `unable to parse volume ID '${id}'`,
);

export const vmid = required(looksLike("VM ID", (id) => /^[1-9]\d{2,8}$/.test(id)));
export const storageId = format(
  (id) => /^[a-z][\w.-]*[a-z\d]$/i.test(id),
  (id) => `storage ID '${id}' contains illegal characters`,
);
export const poolId = format(
  (id) => /^[\w.-]+(\/[\w.-]+){0,2}$/.test(id),
  (id) => `pool name '${id}' contains illegal characters`,
);

export const NET = propertyString(() => ({
  name: required(interfaceName),
  bridge: interfaceName,
  firewall: flag,
  gw: looksLike("IPv4 address", isIPv4),
  gw6: looksLike("IPv6 address", isIPv6),
  hwaddr: looksLike("unicast MAC address", (mac) => /^[\da-f][02468ace](:[\da-f]{2}){5}$/i.test(mac)),
  ip: looksLike("ipv4 network configuration", (ip) => /^(dhcp|manual)$/.test(ip) || isCidr(ip, 4)),
  ip6: looksLike("ipv6 network configuration", (ip) => /^(auto|dhcp|manual)$/.test(ip) || isCidr(ip, 6)),
  link_down: flag,
  mtu: integer(64, 65535),
  rate: decimal(),
  tag: integer(1, 4094),
  trunks: pattern(/^\d+(;\d+)*$/),
  type: oneOf("veth"),
  ...from("6.0.15", { "host-managed": flag }),
}));

const DISK: Rules = {
  volume: required(mountPath),
  acl: flag,
  mountoptions: pattern(/^((discard|lazytime|noatime|nodev|noexec|nosuid)(;(?!$)|$))+$/),
  quota: flag,
  replicate: flag,
  ro: flag,
  shared: flag,
  size: looksLike("disk size", (size) => /^\d+(\.\d+)?[KMGT]?$/.test(size)),
};
export const ROOTFS = propertyString(() => DISK, "volume");
export const MOUNT = propertyString(
  () => ({
    ...DISK,
    mp: required(mountPath),
    backup: flag,
    ...from("6.1.2", { keepattrs: flag }),
    ...from("6.1.6", { idmap: pattern(/^(passthrough|([ug]:\d+:\d+:[1-9]\d*(;(?!$)|$))+)$/) }),
  }),
  "volume",
);

/** Proxmox stores `volume=/a=b` as `/a=b`, which it then cannot read. Gives the reason for such a value. */
export function unreadableMount(value: string): string | undefined {
  if (MOUNT.parse(value).volume) return undefined;
  const stray = "property is not defined in schema and the schema does not allow additional properties";
  const lines = Object.keys(MOUNT.parse(value)).flatMap((key) => (key.startsWith("/") ? `${key}: ${stray}` : []));
  return ["format error", ...lines, "volume: property is missing and it is not optional"].join("\n");
}

export const DEVICE = propertyString(
  () => ({
    path: required(format((path) => path.startsWith("/dev/") && !mountPath.check(path, ""), "not a valid device path")),
    mode: pattern(/^0[0-7]{3}$/),
    uid: integer(0),
    gid: integer(0),
    ...from("5.2.0", { "deny-write": flag }),
  }),
  "path",
);

export const FEATURES = propertyString(() => ({
  force_rw_sys: flag,
  fuse: flag,
  keyctl: flag,
  mknod: flag,
  mount: pattern(/^[\w; ]+$/),
  nesting: flag,
}));

export const NUMERIC_KEYS = /^(console|cores|cpuunits|debug|memory|onboot|protection|swap|template|tty|unprivileged)$/;

export function configRules(): Rules {
  return {
    arch: oneOf("amd64", "i386", "arm64", "armhf", "riscv32", "riscv64"),
    cmode: oneOf("shell", "console", "tty"),
    console: flag,
    cores: integer(1, 8192),
    cpulimit: decimal(0, 8192),
    cpuunits: integer(0, 500000),
    debug: flag,
    description: text(0, 8192),
    features: FEATURES,
    hookscript: volumeId,
    hostname: { check: (value, key) => text(0, 255).check(value, key) ?? dnsName.check(value, key) },
    lock: oneOf(..."backup create destroyed disk fstrim migrate mounted rollback snapshot snapshot-delete".split(" ")),
    memory: integer(16),
    nameserver: listOf(looksLike("IP address", (address) => isIP(address) !== 0)),
    onboot: flag,
    ostype: oneOf(..."debian devuan ubuntu centos fedora opensuse archlinux alpine gentoo nixos unmanaged".split(" ")),
    protection: flag,
    rootfs: ROOTFS,
    searchdomain: listOf(dnsName),
    startup: format(
      (value) => value.split(",").every((part) => /^(\s*|((order|up|down)=)?\d+)$/.test(part)) && /\d/.test(value),
      "unable to parse startup options",
    ),
    swap: integer(0),
    tags: listOf(format((tag) => /^\w[\w+.-]*$/.test(tag), "invalid characters in tag")),
    template: flag,
    timezone: format(isTimezone, (zone) => `invalid time zone '${zone}'`),
    tty: integer(0, 6),
    unprivileged: flag,
    ...indexed("net", 32, NET),
    ...indexed("mp", 256, MOUNT),
    ...indexed("unused", 256, volumeId),
    ...from("5.0.7", indexed("dev", 256, DEVICE)),
    ...from("6.0.15", { env: pattern(/^\w+=.*$/), entrypoint: text(1) }),
  };
}
