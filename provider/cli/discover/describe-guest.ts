import { clashIn, exceptionsIn, isExact, isStatic, lineOf, LISTS, mapOf, PROPERTY_FIELDS, same } from "../../model";
import { SETTING_FIELDS, wholeMap, withoutPrefix, type ContainerSpec, type IdRange, type View } from "../../model";
import type { ConfigValues, Guest } from "../../proxmox";
import { settingOf, type SettingKey } from "../../settings";
import { reaches } from "../../settings/keys/network-values";

/** A container that no resource describes yet. A fixed IPv6 address is read only where the program asks for one. */
const viewOf = (guest: Guest): View => ({
  guest,
  spec: { settings: { ipv6Method: "static" } } as ContainerSpec,
  memory: { gpuDevices: [] },
  readsAll: true,
});

/** Hostnames and addresses that another container of the program has. */
export type Taken = ReadonlySet<unknown>;

const identityOf = (value: unknown): unknown =>
  typeof value === "string" && isStatic(value) ? withoutPrefix(value) : undefined;

function varsOf(view: View, taken: Taken): Record<string, unknown> {
  const vars: Record<string, unknown> = { ctid: view.guest.ctid };
  for (const key of Object.keys(SETTING_FIELDS) as SettingKey[]) {
    const { discover, read } = SETTING_FIELDS[key];
    const value = discover && read?.(view);
    if (isExact(key, value) && (discover === "always" || value !== settingOf(key).default)) vars[key] = value;
  }
  if (taken.has(vars.hostname)) delete vars.hostname;
  for (const key of ["net", "ipv6Static"]) if (taken.has(identityOf(vars[key]))) delete vars[key];
  // Some settings are valid only together.
  if (vars.ipv6Static === undefined) delete vars.ipv6Gateway;
  if (vars.ipv6Static === undefined && vars.ipv6Method === "static") delete vars.ipv6Method;
  const { net = "dhcp", gateway } = vars as Record<string, string | undefined>;
  if (gateway !== undefined && !(isStatic(net) && reaches(net, gateway))) delete vars.gateway;
  return vars;
}

type Arguments = Record<string, unknown> & {
  vars: Record<string, unknown>;
  networks?: { ip?: string; ip6?: string }[];
};

/** A container as the arguments of a HelperContainer. What they cannot say exactly is left out, and so left alone. */
export function argumentsOf(guest: Guest, taken: Taken): Arguments {
  const view = viewOf(guest);
  const args: Arguments = { vars: varsOf(view, taken) };
  for (const [name, list] of Object.entries(LISTS)) args[name] = list.discover?.(view);
  for (const [name, { discover, read }] of Object.entries(PROPERTY_FIELDS)) {
    const value = discover && read?.(view);
    if (discover === "always" || value) args[name] = value;
  }
  args.networks = args.networks?.filter(({ ip, ip6 }) => !taken.has(identityOf(ip)) && !taken.has(identityOf(ip6)));
  // A map with gaps, or one that makes the container unprivileged, is more than `idmap` says.
  const exceptions = exceptionsIn(guest.config);
  const sizeOf = (map: IdRange[]): number => map.reduce((sum, { count }) => sum + count, 0);
  if (!args.vars.unprivileged || clashIn(exceptions) || sizeOf(mapOf(guest.config)) !== sizeOf(wholeMap(exceptions)))
    delete args.idmap;
  const isEmpty = (value: unknown): boolean =>
    value === undefined || (typeof value === "object" && Object.keys(value ?? {}).length === 0);
  return Object.fromEntries(Object.entries(args).filter(([, value]) => !isEmpty(value))) as Arguments;
}

export function identitiesOf({ vars, networks = [] }: Arguments): unknown[] {
  const addresses = [vars.net, vars.ipv6Static, ...networks.flatMap(({ ip, ip6 }) => [ip, ip6])].map(identityOf);
  return [vars.hostname, ...addresses].filter((value) => value !== undefined);
}

/** The lines of the config, or their parts, that the arguments do not say: without them they would be the same. */
export function leftAlone(guest: Guest, taken: Taken): string[] {
  const { config } = guest;
  const args = argumentsOf(guest, taken);
  const isSaid = (values: ConfigValues): boolean =>
    !same(argumentsOf({ ...guest, config: { ...config, values } }, taken), args);
  // Without one of these lines Proxmox's default holds, which may be the same value.
  const { ram: memory, unprivileged } = args.vars;
  const withDefault: Record<string, unknown> = { memory, unprivileged, swap: args.swap, onboot: args.onBoot };
  const options = Object.entries(config.values).flatMap(([key, value]) => {
    const others = Object.fromEntries(Object.entries(config.values).filter(([other]) => other !== key));
    if (key in withDefault) return withDefault[key] === undefined ? [`${key}: ${value}`] : [];
    if (!isSaid(others)) return [`${key}: ${value}`];
    if (!/^(rootfs|features|(net|mp|dev)\d+)$/.test(key)) return [];
    const parts = value.split(",");
    const unsaid = parts.filter(
      (part) =>
        part.includes("=") &&
        !/^(type=veth|name=eth0)$/.test(part) &&
        !isSaid({ ...others, [key]: parts.filter((other) => other !== part).join() }),
    );
    return unsaid.length > 0 ? [`${key}: ${unsaid.join()}`] : [];
  });
  const lines = config.raw.filter((line) =>
    line[0] === "lxc.idmap" ? !args.idmap : !(args.lxc as string[] | undefined)?.includes(lineOf(line)),
  );
  return [...options, ...lines.map(lineOf)];
}
