import { parseProperties, splitList, type Properties } from "../../proxmox";
import type { Settings } from "../../settings";
import { AT_START, IN_PLACE } from "../cost";
import { inRange, isRange, isStatic } from "../config/ip-address";
import { digits, listOrAbsent, numeric, option, valuesOf } from "./config-options";
import type { Field, NodeChoices, SettingFields } from "./definition";
import { ONLY_INSIDE } from "./inside";

type Wanted = Partial<Settings>;

/** Reads and writes a field that is some parts of the option `net0`. */
function partOfNet0<Value>(
  parse: (net: Properties, wanted: Wanted) => Value | undefined,
  format: (wanted: Wanted, choices: NodeChoices) => Properties,
): Field<Value> {
  return {
    read: (view) => parse(parseProperties(valuesOf(view).net0), view.spec.settings),
    write(draft, _, { spec, choices }) {
      if (draft.values.net0 === undefined) draft.set("net0", "name=eth0");
      draft.patch("net0", format(spec.settings, choices));
    },
    neverPending: true,
    needsPreflight: true,
  };
}

const bridge = ({ sdnVnet, brg }: Wanted): Properties => ((sdnVnet ?? brg) ? { bridge: sdnVnet ?? brg } : {});

function ipv6({ ipv6Method, ipv6Static, ipv6Gateway }: Wanted): Properties {
  if (ipv6Method === "static") return { ip6: ipv6Static, gw6: ipv6Gateway };
  return { ip6: ipv6Method === "auto" || ipv6Method === "dhcp" ? ipv6Method : undefined, gw6: undefined };
}

function ipv6MethodOf({ ip6 }: Properties, wanted: Wanted): Settings["ipv6Method"] {
  if (ip6 === "auto" || ip6 === "dhcp") return ip6;
  return isStatic(ip6) ? "static" : wanted.ipv6Method === "disable" ? "disable" : "none";
}

const LEGACY_LINK = "networkInterfaces.0";
const LEGACY_ADDRESSES = "initialization.ipConfigs.0";

/** The first interface, and name resolution. */
export const ETH0 = {
  brg: {
    ...partOfNet0((net, wanted) => (wanted.sdnVnet === undefined ? net.bridge : wanted.brg), bridge),
    discover: "always",
    legacy: { path: `${LEGACY_LINK}.bridge` },
  },
  // After `brg`, which it beats.
  sdnVnet: {
    ...partOfNet0(
      (net, wanted) =>
        wanted.sdnVnet === undefined && net.bridge === (wanted.brg ?? net.bridge) ? undefined : net.bridge,
      bridge,
    ),
    whenUnset: "delete",
    legacy: { path: `${LEGACY_LINK}.bridge` },
  },
  mac: {
    ...partOfNet0(
      (net) => net.hwaddr?.toUpperCase(),
      ({ mac }) => ({ hwaddr: mac }),
    ),
    actual: (state, named) => named ?? state.mac,
    legacy: { path: `${LEGACY_LINK}.macAddress` },
  },
  net: {
    ...partOfNet0(
      ({ ip, name }, { net = "" }) => {
        if (ip === undefined || ip === "manual") return name === undefined ? undefined : "none";
        return isRange(net) && inRange(ip, net) ? net : ip;
      },
      ({ net }, { address }) => {
        if (net === "dhcp" || net === "none") return { ip: net === "none" ? undefined : net, gw: undefined };
        return { ip: isRange(net) ? address : net };
      },
    ),
    // Proxmox applies a fixed address at once, but neither starts nor stops a DHCP client.
    cost: ({ from, to }) => (from !== "dhcp" && to !== "dhcp" && from !== undefined ? IN_PLACE : AT_START),
    discover: "always",
    legacy: {
      path: `${LEGACY_ADDRESSES}.ipv4.address`,
      value: ({ net }) => (isRange(net) ? "dhcp" : net === "none" ? undefined : net),
      gaps: ({ net }) => [isRange(net) && "an address range; DHCP is used instead"],
    },
  },
  gateway: {
    ...partOfNet0(
      (net) => net.gw,
      ({ gateway }) => ({ gw: gateway }),
    ),
    whenUnset: "delete",
    discover: "unless-default",
    legacy: {
      path: `${LEGACY_ADDRESSES}.ipv4.gateway`,
      value: ({ net, gateway }) => (isStatic(net) ? gateway : undefined),
    },
  },
  vlan: {
    ...partOfNet0(
      (net) => numeric(net.tag),
      ({ vlan }) => ({ tag: digits(vlan) }),
    ),
    whenUnset: "delete",
    discover: "unless-default",
    legacy: { path: `${LEGACY_LINK}.vlanId` },
  },
  mtu: {
    ...partOfNet0(
      (net) => numeric(net.mtu),
      ({ mtu }) => ({ mtu: digits(mtu) }),
    ),
    whenUnset: "delete",
    discover: "unless-default",
    legacy: { path: `${LEGACY_LINK}.mtu` },
  },
  ipv6Method: {
    ...partOfNet0(ipv6MethodOf, ipv6),
    discover: "unless-default",
    forInstall: true,
    // Only `disable` acts inside the container. The other methods reach that resource as an address.
    legacy: { gaps: ({ ipv6Method }) => [ipv6Method === "disable" && ONLY_INSIDE] },
  },
  ipv6Static: {
    ...partOfNet0(({ ip6 }, wanted) => (wanted.ipv6Method === "static" ? ip6 : wanted.ipv6Static), ipv6),
    discover: "unless-default",
    legacy: { path: `${LEGACY_ADDRESSES}.ipv6.address`, value: (settings) => ipv6(settings).ip6 },
  },
  ipv6Gateway: {
    ...partOfNet0(({ gw6 }, wanted) => (wanted.ipv6Method === "static" ? gw6 : wanted.ipv6Gateway), ipv6),
    whenUnset: "delete",
    discover: "unless-default",
    legacy: {
      path: `${LEGACY_ADDRESSES}.ipv6.gateway`,
      value: (settings) => (ipv6(settings).ip6 === undefined ? undefined : settings.ipv6Gateway),
    },
  },
  ns: {
    ...option(
      "nameserver",
      (text) => listOrAbsent(splitList(text)),
      (servers) => servers.join(" "),
    ),
    whenUnset: "delete",
    discover: "unless-default",
    legacy: { path: "initialization.dns.servers" },
  },
  searchdomain: {
    ...option("searchdomain", (text) => splitList(text).join(" ") || undefined),
    whenUnset: "delete",
    discover: "unless-default",
    legacy: { path: "initialization.dns.domain" },
  },
} satisfies SettingFields;
