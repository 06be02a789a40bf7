import { appUrl } from "../catalog";
import { isOn, parseProperties, parseVolume, type Guest } from "../proxmox";
import { defined } from "./data";
import type { View } from "./fields/definition";
import { mountsIn } from "./fields/mounts";
import { fieldOf, fieldsOf, isEnforced, pathOf } from "./fields/table";
import { isStatic, withoutPrefix } from "./ip-address";
import type { ContainerSpec, InstallSpec } from "./spec";
import type { ContainerState, Memory, Whereabouts } from "./state";

/** The spec with what the node reports in place of each value that it names. */
export function observe(view: View): ContainerSpec {
  const reported = defined(view.spec) as unknown as Record<string, unknown>;
  for (const field of fieldsOf(view.spec)) {
    const read = isEnforced(view.spec, field) ? fieldOf(field)?.read : undefined;
    const [group, key] = pathOf(field);
    if (read && key === undefined) reported[group] = read(view);
    else if (read) (reported[group] as Record<string, unknown>)[key as string] = read(view);
  }
  return reported as unknown as ContainerSpec;
}

/** The addresses that eth0 has now. Other interfaces, such as Docker's bridge, do not count. */
export function liveAddresses({ config, runtime }: Guest): { ipv4?: string; ipv6?: string } {
  return runtime?.interfaces[parseProperties(config.current.net0).name ?? "eth0"] ?? {};
}

/** A stopped container keeps its last address, so that what depends on it does not change. */
export function whereaboutsOf(guest: Guest, spec: InstallSpec, before?: Partial<Whereabouts>): Whereabouts {
  const { hostname = "", net0 } = guest.config.values;
  const net = parseProperties(net0);
  const live = liveAddresses(guest);
  const fixed = (address: string | undefined): string | undefined =>
    isStatic(address) ? withoutPrefix(address) : undefined;
  const ip = fixed(net.ip) ?? live.ipv4 ?? before?.ip;
  const ipv6 = fixed(net.ip6) ?? live.ipv6 ?? (guest.runtime ? undefined : before?.ipv6);
  const address = spec.app === undefined ? { scheme: "http" } : spec.__helper.app?.address;
  const url = ip !== undefined && address ? appUrl(address, ip) : undefined;
  return { ctid: guest.ctid, node: guest.node, hostname, ip, ipv6, mac: net.hwaddr?.toUpperCase(), url };
}

/** Brings the memory up to date with what the node reports. */
export function remember(memory: Memory, { config, runtime }: Guest): Memory {
  const root = parseVolume(config.values.rootfs);
  const attached = mountsIn(config.current).filter(({ volume }) => volume.storage !== undefined);
  const inUse = new Set([root.id, ...attached.map(({ volume }) => volume.id)]);
  const detached = Object.entries(memory.volumes).filter(([, id]) => !inUse.has(id));
  return {
    ...memory,
    pid: runtime?.pid,
    pendingRestart: runtime && runtime.pid === memory.pid ? memory.pendingRestart : [],
    volumes: Object.fromEntries([...detached, ...attached.map(({ path, volume }) => [path, volume.id])]),
    actual: { containerStorage: root.storage, disk: root.sizeGib, unprivileged: isOn(config.values.unprivileged) },
  };
}

/** The inputs without what the outputs have no use for: paths on the user's machine, and this run's warnings. */
export function storable<Spec extends InstallSpec>(spec: Spec): Spec {
  const { location, problem, beforeInstall, ...meta } = spec.__helper;
  return { ...spec, __helper: meta };
}

/** The outputs of a container as the node reports it. `before` has the last ones, for when it is stopped. */
export function stateOf(
  spec: ContainerSpec,
  guest: Guest,
  memory: Memory,
  before?: Partial<Whereabouts>,
): ContainerState {
  const reported = storable(observe({ guest, spec, memory }));
  return defined({ ...reported, ...whereaboutsOf(guest, spec, before), __state: remember(memory, guest) });
}
