import { reportedValue, same } from "../../lifecycle";
import { parseProperties, slotsOf, type Guest } from "../../proxmox";
import { readValue, settingOf, type SettingKey } from "../../settings";
import { reaches } from "../../settings/network-values";

const ALWAYS: SettingKey[] = ["hostname", "cpu", "ram", "disk", "unprivileged", "tags", "brg", "net"];
const UNLESS_DEFAULT: SettingKey[] = [
  ...(["gateway", "vlan", "mtu", "ipv6Method", "ns", "searchdomain", "timezone", "protection"] as const),
  ...(["nesting", "fuse", "mknod", "mountFs", "tun"] as const),
];
const SETTING_OF_NETWORK_PART: Record<string, SettingKey> = {
  bridge: "brg",
  ip: "net",
  gateway: "gateway",
  gateway6: "ipv6Gateway",
  vlan: "vlan",
  mtu: "mtu",
};
const PLAIN_PATH = /^(?!.*\/\.\.?(\/|$))(\/[^/,\p{Cc}]*[^/,\s\p{Cc}])+$/u;

/** Whether the program would read this value back as it is. */
const isExact = (key: SettingKey, value: unknown): boolean =>
  value !== undefined && same(readValue(key, value).value, value);

function varsOf(guest: Guest): Record<string, unknown> {
  const { ip6, gw6 } = parseProperties(guest.config.values.net0);
  const reported = (key: SettingKey): [SettingKey, unknown] => [key, reportedValue(guest, key)];
  const candidates: [SettingKey, unknown][] = [
    ["ctid", guest.ctid],
    ...ALWAYS.map(reported),
    ...UNLESS_DEFAULT.map(reported).filter(([key, value]) => value !== settingOf(key).default),
    ["ipv6Static", ip6],
    ["ipv6Gateway", gw6],
  ];
  const vars = Object.fromEntries(candidates.filter(([key, value]) => isExact(key, value)));
  if (vars.ipv6Static === undefined) delete vars.ipv6Gateway;
  if (vars.ipv6Static === undefined && vars.ipv6Method === "static") delete vars.ipv6Method;
  const { net = "dhcp", gateway } = vars as Record<string, string | undefined>;
  if (gateway !== undefined && (net === "dhcp" || !reaches(net, gateway))) delete vars.gateway;
  return vars;
}

type Entry = Record<string, unknown>;

const isPlainMount = ({ path, hostPath, size }: Entry): boolean =>
  PLAIN_PATH.test(String(path)) && (PLAIN_PATH.test(String(hostPath)) || Number(size) >= 0.01);

const isPlainNetwork = ({ name, ip6 = "auto", firewall, ...parts }: Entry): boolean =>
  name !== "eth0" &&
  (ip6 === "auto" || ip6 === "dhcp" || isExact("ipv6Static", ip6)) &&
  Object.entries(parts).every(
    ([part, value]) => value === undefined || isExact(SETTING_OF_NETWORK_PART[part] ?? "mac", value),
  );

/** A container as the arguments of a HelperContainer. What they cannot say exactly is left out, and so left alone. */
export function argumentsOf(guest: Guest): Record<string, unknown> {
  const list = (
    name: string,
    kind: "mp" | "dev" | "net",
    part: string,
    isPlain: (entry: Entry) => boolean,
  ): Entry[] | undefined => {
    const entries = slotsOf(guest.config.values, kind).flatMap(([, value]) => {
      const id = parseProperties(value, "path")[part] ?? "";
      const entry = reportedValue(guest, `${name}:${id}`) as Entry | undefined;
      return entry ? [{ [kind === "net" ? "name" : "path"]: id, ...entry }].filter(isPlain) : [];
    });
    return entries.length > 0 ? entries : undefined;
  };
  return {
    vars: varsOf(guest),
    mounts: list("mounts", "mp", "mp", isPlainMount),
    devices: list("devices", "dev", "path", ({ path }) => PLAIN_PATH.test(String(path))),
    networks: list("networks", "net", "name", isPlainNetwork),
    onBoot: reportedValue(guest, "onBoot"),
    startup: reportedValue(guest, "startup"),
    pool: guest.pool,
  };
}
