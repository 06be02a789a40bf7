import { IPv4, IPv6 } from "ipaddr.js";
import { kind, list, matching, readItems, withoutPrefix, type List, type Text, type ValueKind } from "./values";

const LABEL = /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/i;

function readDnsName(text: string): string | undefined {
  return text.length <= 253 && text.split(".").every((label) => LABEL.test(label)) ? text.toLowerCase() : undefined;
}

const LONGEST_HOSTNAME = 64;

/** Proxmox takes longer ones, which LXC then refuses, and it reads "0" as none. */
const readHostname = (text: string): string | undefined =>
  text.length <= LONGEST_HOSTNAME && text !== "0" ? readDnsName(text) : undefined;

/** A resource's name made into a hostname. */
export function hostnameFrom(name: string): string {
  const labels = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .split(".")
    .map((label) => label.replace(/[^a-z0-9-]+/g, "-").replace(/^-+/, ""))
    .map((label) => label.slice(0, 63).replace(/-+$/, ""))
    .filter(Boolean);
  return readHostname(labels.join(".")) ?? readHostname(labels[0] ?? "") ?? "container";
}

const readIpv4 = (text: string): string | undefined => (IPv4.isValidFourPartDecimal(text) ? text : undefined);

function readIpv6(text: string): string | undefined {
  return /^[0-9a-f:]+$/i.test(text) && IPv6.isValid(text) ? IPv6.parse(text).toRFC5952String() : undefined;
}

const numberOf = (address: string): number => IPv4.parse(address).octets.reduce((sum, octet) => sum * 256 + octet);

const inSubnet = (address: string, cidr: string): boolean => IPv4.parse(address).match(IPv4.parseCIDR(cidr));

/** Whether a static address or range can use this gateway. A /31 or /32 has its gateway outside the subnet. */
export function reaches(addresses: string, gateway: string): boolean {
  const cidr = addresses.split("-")[0]!;
  return /\/3[12]$/.test(cidr) || inSubnet(gateway, cidr);
}

/** Proxmox takes no shorter one, in either family. */
const SHORTEST_PREFIX = 8;

function readHostCidr(text: string): { address: string; prefix: number } | undefined {
  const [, address = "", bits] = /^([\d.]+)\/([1-9]\d?)$/.exec(text) ?? [];
  const prefix = Number(bits);
  if (!readIpv4(address) || prefix < SHORTEST_PREFIX || prefix > 32) return undefined;
  const hosts = 2 ** (32 - prefix);
  const isNetworkOrBroadcast = prefix < 31 && [0, hosts - 1].includes(numberOf(address) % hosts);
  return isNetworkOrBroadcast ? undefined : { address, prefix };
}

function readNet(text: string): string | undefined {
  if (/^(dhcp|veth)$/i.test(text.trim())) return "dhcp";
  if (/^none$/i.test(text.trim())) return "none";
  const ends = text.split("-").map((end) => end.trim());
  const [first, last] = ends.map(readHostCidr);
  if (!first || ends.length > 2) return undefined;
  if (ends.length === 1) return ends[0];
  const isRange =
    last?.prefix === first.prefix &&
    inSubnet(last.address, ends[0]!) &&
    numberOf(first.address) <= numberOf(last.address);
  return isRange ? ends.join("-") : undefined;
}

export const net: Text = kind(
  "dhcp, none, a host's address with its prefix (/8 to /32) such as 192.168.1.10/24, or a rising range in one subnet such as 192.168.1.10/24-192.168.1.20/24",
  readNet,
  { remark: (text) => (/^veth$/i.test(text.trim()) ? "veth is an interface type, and is read as dhcp" : undefined) },
);

export const hostname: Text = kind(
  "a hostname: letters, digits and inner hyphens, at most 63 between dots and 64 in all, and not just 0",
  (text) => readHostname(text.trim()),
);

export const gateway: Text = kind("an IPv4 address without a prefix, such as 192.168.1.1", (text) =>
  readIpv4(withoutPrefix(text, ",gw=")),
);

export const ipv6Gateway: Text = kind("an IPv6 address without a prefix, such as fd00::1", (text) =>
  readIpv6(withoutPrefix(text, ",gw6=")),
);

export const ipv6Static: Text = kind("an IPv6 address with its prefix (/8 to /128), such as fd00::10/64", (text) => {
  const [, host = "", prefix] = /^(.+)\/([1-9]\d{0,2})$/.exec(withoutPrefix(text, ",ip6=")) ?? [];
  const address = readIpv6(host);
  return address && Number(prefix) >= SHORTEST_PREFIX && Number(prefix) <= 128 ? `${address}/${prefix}` : undefined;
});

export const mac: Text = kind("a unicast MAC address (even first byte), such as 02:00:00:AB:CD:01", (text) => {
  const value = withoutPrefix(text, ",hwaddr=").toUpperCase().replaceAll("-", ":");
  return /^[0-9A-F][02468ACE](:[0-9A-F]{2}){5}$/.test(value) && /[^0:]/.test(value) ? value : undefined;
});

export const nameServers: List = list("a list of IP addresses", (item) => readIpv4(item) ?? readIpv6(item), {
  separator: " ",
  prefix: "-nameserver=",
});

export const searchDomains: ValueKind<string | readonly string[], string> = kind(
  "a list of domain names",
  (text) => readItems(text, (item) => readDnsName(item.replace(/\.$/, "")), "-searchdomain=")?.join(" "),
  { list: true },
);

export const interfaceName: Text = matching("the name of a network interface, such as vmbr0", /^\w[\w.-]{0,14}$/);

// No quote or backslash anywhere: these addresses end up between quotes in apt's configuration.
const CREDENTIALS = String.raw`([^\s"\\/]+@)?`;
const PORT = String.raw`([1-9]\d{0,3}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])`;
const HOST_AND_PORT = String.raw`(\w[\w.-]*|\[[0-9a-fA-F:]+\])(:${PORT})?`;
const HTTP_URL = String.raw`https?://${CREDENTIALS}${HOST_AND_PORT}([/?#][^\s"\\]*)?`;

export const proxyUrl: Text = matching("a URL such as http://proxy.lan:3128", new RegExp(`^${HTTP_URL}$`), {
  literalHash: true,
});

export const cacherAddress: Text = matching(
  "a host, host:port or http(s) URL",
  new RegExp(`^(${HOST_AND_PORT}|${HTTP_URL})$`),
  { literalHash: true },
);
