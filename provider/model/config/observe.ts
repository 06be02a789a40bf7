import { appUrl, type Address } from "../../catalog";
import { disksIn, isOn, parseProperties, parseVolume, type Guest, type Inventory } from "../../proxmox";
import { distinct, withClaims, type Claims } from "./what-we-wrote";
import { withConfigRecord } from "../stored/config-record";
import { defined, same } from "../data";
import type { View } from "../fields/definition";
import { entriesOf, fieldOf, fieldsOf, isEnforced, listEntry, pathOf } from "../fields/table";
import { exceptionsIn } from "./id-map";
import { isStatic, withoutPrefix } from "./ip-address";
import { leftoverFields, reviveFields } from "./leftovers";
import { markerIn } from "../stored/marker";
import { findMount, isStaged, mountsIn } from "./mount-points";
import { distinctPaths } from "../stored/secret-paths";
import type { ContainerSpec, InstallSpec } from "../stored/spec";
import { keepReadInside, type ContainerState, type Memory, type Outputs, type Whereabouts } from "../stored/state";

/** The spec with what the node reports in place of each value that it names, and with what is left over of ours. */
export function observe(view: View): ContainerSpec {
  const reported = defined(view.spec) as unknown as Record<string, unknown>;
  const leftovers = leftoverFields(view);
  for (const field of [...fieldsOf(view.spec), ...leftovers]) {
    const read = isEnforced(view.spec, field) ? fieldOf(field)?.read : undefined;
    const [group, key] = pathOf(field);
    if (read && key === undefined) reported[group] = read(view);
    else if (read) ((reported[group] ??= {}) as Record<string, unknown>)[key as string] = read(view);
  }
  const spec = reported as unknown as ContainerSpec;
  // One secret entry hides its whole list, since its name may be the secret.
  const hidden = leftovers
    .filter((field) => view.memory.claims?.hidden?.includes(field))
    .map((field) => (listEntry(field) ? pathOf(field).slice(0, 1) : pathOf(field)));
  return { ...spec, __helper: { ...spec.__helper, secrets: distinctPaths([...spec.__helper.secrets, ...hidden]) } };
}

/** The addresses that eth0 has now. Other interfaces, such as Docker's bridge, do not count. */
export function liveAddresses({ config, runtime }: Guest): { ipv4?: string; ipv6?: string } {
  return runtime?.interfaces[parseProperties(config.current.net0).name ?? "eth0"] ?? {};
}

/** Where the app answers. A plain container is taken to be a web server. */
export const addressOf = ({ app, __helper }: InstallSpec): Address | undefined =>
  app === undefined ? { scheme: "http" } : __helper.app?.address;

/** A stopped container keeps its last address, so that what depends on it does not change. */
export function whereaboutsOf(guest: Guest, spec: InstallSpec, before?: Partial<Whereabouts>): Whereabouts {
  const { hostname = "", net0 } = guest.config.values;
  const net = parseProperties(net0);
  const live = liveAddresses(guest);
  const fixed = (address: string | undefined): string | undefined =>
    isStatic(address) ? withoutPrefix(address) : undefined;
  const ip = fixed(net.ip) ?? live.ipv4 ?? (net.ip === undefined && guest.runtime ? undefined : before?.ip);
  const ipv6 = fixed(net.ip6) ?? live.ipv6 ?? (guest.runtime ? undefined : before?.ipv6);
  const address = addressOf(spec);
  const host = ip ?? (net.ip === undefined ? ipv6 : undefined);
  const url = host !== undefined && address ? appUrl(address, host) : undefined;
  return { ctid: guest.ctid, node: guest.node, hostname, ip, ipv6, mac: net.hwaddr?.toUpperCase(), url };
}

/** Which volume belongs to which path, also after it was detached, and renamed by a migration. */
function rememberVolumes(memory: Memory, { config, node }: Guest): Pick<Memory, "volumes" | "detached"> {
  const rootVolume = parseVolume(config.current.rootfs).id;
  const disks = disksIn(config);
  const isListed = (id: string): boolean => disks.some((disk) => disk.id === id);
  const last = memory.detached;
  const wasMigrated = last !== undefined && (last.node !== node || !isListed(last.rootVolume));

  const attached = mountsIn(config.current).filter((mount) => mount.volume.storage !== undefined && !isStaged(mount));
  const inUse = new Set([rootVolume, ...mountsIn(config.current).map(({ volume }) => volume.id)]);
  const detached = Object.entries(memory.volumes)
    .map(([path, id]) => [path, (wasMigrated && config.current[last.slots[path] ?? ""]) || id] as const)
    .filter(([path, id]) => !inUse.has(id) && !attached.some((mount) => mount.path === path));
  const slots = detached.flatMap(([path, id]) =>
    disks.filter((disk) => disk.id === id).map(({ slot }) => [path, slot]),
  );
  return {
    volumes: Object.fromEntries([...detached, ...attached.map(({ path, volume }) => [path, volume.id])]),
    detached: slots.length > 0 ? { slots: Object.fromEntries(slots), node, rootVolume } : undefined,
  };
}

/** A disk that is detached stays under the ID map of that time, whatever becomes of the container's. */
function diskMapsOf({ claims, volumes }: Memory, { config }: Guest): Claims["diskMaps"] {
  const now = exceptionsIn(config);
  const maps = ["/", ...Object.keys(volumes)].flatMap((path) => {
    const map = claims?.diskMaps?.[path] ?? now;
    const isAttached = path === "/" || findMount(config.current, path)?.volume.id === volumes[path];
    return isAttached && same(map, now) ? [] : [[path, map] as const];
  });
  return Object.fromEntries(maps);
}

/** Brings the memory up to date with what the node reports, and with the record in the container's notes. */
export function remember(known: Memory, spec: ContainerSpec, guest: Guest): Memory {
  const { config, runtime } = guest;
  const recorded = reviveFields(withConfigRecord(known, guest), spec, guest);
  const memory = { ...recorded, ...rememberVolumes(recorded, guest) };
  const { storage: containerStorage, sizeGib } = parseVolume(config.values.rootfs);
  return {
    ...withClaims(memory, { diskMaps: diskMapsOf(memory, guest) }),
    pid: runtime?.pid,
    pendingRestart: runtime && runtime.pid === memory.pid ? memory.pendingRestart : [],
    lacksSnapshots: guest.lacksSnapshots || undefined,
    actual: {
      containerStorage,
      disk: sizeGib === Infinity ? undefined : sizeGib,
      unprivileged: isOn(config.values.unprivileged),
    },
  };
}

/** Those of the fields whose value Proxmox has accepted and not yet applied. */
export function pendingFields(view: View, names: readonly string[]): string[] {
  const { guest } = view;
  if (guest.config.pending.length === 0) return [];
  const inForce = { ...view, guest: { ...guest, config: { ...guest.config, values: guest.config.current } } };
  return names.filter((name) => !same(fieldOf(name)?.read?.(view), fieldOf(name)?.read?.(inForce)));
}

/** Of the fields that were to wait for a restart, those that do. Only some never show in Proxmox's pending list. */
export function stillWaiting(view: View, names: readonly string[]): string[] {
  const isPending = (name: string): boolean =>
    name === "gpu" || fieldOf(name) === undefined || pendingFields(view, [name]).length > 0;
  return names.filter(
    (name) => fieldOf(name)?.neverPending || (view.guest.config.pending.length > 0 && isPending(name)),
  );
}

/** The paths of the volumes that other guests mount too. `all` must have every guest's config. */
export function sharedVolumesOf(all: Inventory, { ctid, config }: Guest): string[] | undefined {
  const shared = mountsIn(config.current).filter(({ volume }) =>
    all.usersOf(volume.id).some(({ id, isAttached }) => id !== ctid && isAttached),
  );
  return shared.length > 0 ? shared.map(({ path }) => path) : undefined;
}

/** The inputs without what the outputs have no use for: paths on the user's machine, and this run's warnings. */
export function storable<Spec extends InstallSpec>(spec: Spec): Spec {
  const { location, addonSource, problem, beforeInstall, beforeUpdate, beforeAddon, ...meta } = spec.__helper;
  return { ...spec, __helper: meta };
}

/** The outputs of a container as the node reports it. `before` has the last ones, for when it is stopped. */
export function stateOf(spec: ContainerSpec, guest: Guest, known: Memory, before?: Partial<Outputs>): ContainerState {
  const memory = remember(known, spec, guest);
  const view = { guest, spec, memory };
  // A volume that was being filled shows at no path of the program's.
  const staged = entriesOf(leftoverFields(view), "mounts").filter((path) => !findMount(guest.config.values, path));
  const behind = distinct(
    memory.behind?.filter((field) => !field.startsWith("mounts:") && field !== "marker"),
    // A backup from the first `up` has brought its stage back.
    memory.ready && markerIn(guest.config.description)?.stage !== undefined ? ["marker"] : [],
    staged.map((path) => `mounts:${path}`),
  );
  const pendingRestart = stillWaiting(view, memory.pendingRestart);
  return defined({
    ...storable(observe(view)),
    ...whereaboutsOf(guest, spec, before),
    ...keepReadInside(spec, before),
    __state: { ...memory, pendingRestart, behind: behind.length > 0 ? behind : undefined },
  });
}
