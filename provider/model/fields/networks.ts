import * as z from "zod/mini";
import { isOn, parseProperties, slotsOf, type ConfigValues } from "../../proxmox";
import { UNKNOWN } from "../../settings";
import { AT_START, IN_PLACE, type Cost } from "../cost";
import { same } from "../data";
import { isStatic } from "../config/ip-address";
import type { NetworkSpec } from "../stored/spec";
import { digits, flag, numeric, trueOrAbsent } from "./config-options";
import type { Field, List, Transition } from "./definition";
import { expressible, input, keyed, like, list, object, optional, text, toggle } from "./schemas";

const item = object({
  name: input(
    text(/^(?!eth0$|lo$)[A-Za-z][\w.-]{0,14}$/, "expected an interface name such as eth1; `vars` describes eth0"),
  ),
  bridge: input(like("brg")),
  ip: optional(
    like("net").check(z.refine((ip) => !/-|^none$/.test(String(ip)), "a range or none is only for `vars.net`")),
  ),
  gateway: optional(like("gateway")),
  ip6: optional(like("ipv6Static", "auto", "dhcp")),
  gateway6: optional(like("ipv6Gateway")),
  vlan: optional(like<number>("vlan")),
  mtu: optional(like<number>("mtu")),
  mac: optional(like("mac")),
  firewall: toggle,
}).check(
  z.refine(
    ({ ip, gateway, ip6, gateway6 }) =>
      [
        [ip, gateway],
        [ip6, gateway6],
      ].every(([address, via]) => via === undefined || address === UNKNOWN || isStatic(address)),
    "a gateway needs a fixed address",
  ),
);

const slotOf = (values: ConfigValues, name: string): string | undefined =>
  slotsOf(values, "net").find(([slot, value]) => slot !== "net0" && parseProperties(value).name === name)?.[0];

/** Proxmox applies fixed addresses at once. It starts no DHCP client, and leaves a link that exists as it is. */
function costOf({ from, to }: Transition<NetworkSpec>): Cost {
  if (!to) return IN_PLACE;
  const isFixed = (network: NetworkSpec): boolean =>
    [network.ip, network.ip6].every((ip) => ip === undefined || isStatic(ip));
  const link = ({ bridge, vlan, mtu, mac }: NetworkSpec): unknown => ({ bridge, vlan, mtu, mac });
  return isFixed(to) && (!from || (isFixed(from) && same(link(from), link(to)))) ? IN_PLACE : AT_START;
}

const entry = (name: string): Field<NetworkSpec> => ({
  read({ guest: { config }, spec }) {
    const slot = slotOf(config.values, name);
    if (slot === undefined) return undefined;
    const { bridge = "", ip, gw, ip6, gw6, tag, mtu, hwaddr, firewall } = parseProperties(config.values[slot]);
    const mac = spec.networks?.[name]?.mac === undefined ? undefined : hwaddr?.toUpperCase();
    const link = { vlan: numeric(tag), mtu: numeric(mtu), mac, firewall: trueOrAbsent(isOn(firewall)) };
    return { bridge, ip, gateway: gw, ip6, gateway6: gw6, ...link };
  },
  write(draft, wanted) {
    const slot = slotOf(draft.values, name) ?? draft.freeSlot("net", 1);
    if (!wanted) return draft.set(slot, undefined);
    const { bridge, ip, gateway, ip6, gateway6, vlan, mtu, mac, firewall } = wanted;
    const addresses = { ip, gw: gateway, ip6, gw6: gateway6 };
    const link = { tag: digits(vlan), mtu: digits(mtu), firewall: flag(firewall) };
    draft.patch(slot, { name, bridge, ...(mac && { hwaddr: mac }), ...addresses, ...link });
  },
  cost: costOf,
  whenUnset: "delete",
  neverPending: true,
  needsPreflight: true,
});

/** The interfaces beside eth0. */
export const NETWORKS: List<z.output<typeof item>[], NetworkSpec> = {
  schema: list(item, 31),
  toInput: (items) =>
    keyed(
      items,
      ({ name, firewall, ...network }) => [name, { ...network, firewall: trueOrAbsent(firewall) }],
      "networks",
    ),
  entry,
  discover: (view) =>
    slotsOf(view.guest.config.values, "net").flatMap(([, value]) => {
      const { name = "" } = parseProperties(value);
      const network = entry(name).read?.(view);
      return network ? expressible(item, [{ name, ...network }]) : [];
    }),
};
