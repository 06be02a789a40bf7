import { isOn, parseProperties, parseVolume, slotsOf, type ConfigValues } from "../proxmox";
import { flag, numeric, sizeAsWanted, text, type Draft, type Option } from "./draft";
import type { ListName } from "./fields";
import type { DeviceSpec, MountSpec, NetworkSpec } from "./spec";

// An entry is found by its path or name, never by its position, so slots stay put when the list changes.

const trimPath = (path = ""): string => `/${path.replace(/^\/+|\/+$/g, "")}`;

export function mountsIn(
  values: ConfigValues,
): { slot: string; path: string; volume: ReturnType<typeof parseVolume> }[] {
  return slotsOf(values, "mp").map(([slot, value]) => {
    const volume = parseVolume(value);
    return { slot, path: trimPath(volume.properties.mp), volume };
  });
}

export const findMount = (values: ConfigValues, path: string): ReturnType<typeof mountsIn>[number] | undefined =>
  mountsIn(values).find((mount) => mount.path === path);

export const deviceSlot = (values: ConfigValues, path: string): string | undefined =>
  slotsOf(values, "dev").find(([, value]) => parseProperties(value, "path").path === path)?.[0];

const networkSlot = (values: ConfigValues, name: string): string | undefined =>
  slotsOf(values, "net").find(([slot, value]) => slot !== "net0" && parseProperties(value).name === name)?.[0];

const orAbsent = (value: string | undefined): true | undefined => isOn(value) || undefined;

const mount = (path: string): Option => ({
  read({ guest, spec }): MountSpec | undefined {
    const volume = findMount(guest.config.values, path)?.volume;
    if (!volume) return undefined;
    const { ro, shared, backup } = volume.properties;
    if (volume.storage === undefined)
      return { hostPath: trimPath(volume.id), readOnly: orAbsent(ro), shared: orAbsent(shared) };
    const wanted = spec.mounts?.[path];
    const storage = wanted?.storage === undefined ? undefined : volume.storage;
    return { size: sizeAsWanted(volume.sizeGib, wanted?.size), storage, readOnly: orAbsent(ro), backup: isOn(backup) };
  },
  write(draft, spec, choices) {
    const wanted = spec.mounts?.[path];
    const existing = findMount(draft.values, path);
    if (!wanted) return existing && draft.set(existing.slot, undefined);
    const isVolume = wanted.hostPath === undefined;
    const slot = existing?.slot ?? draft.freeSlot("mp");
    // `STORAGE:SIZE` on a slot that has a volume would swap it for an empty one.
    const keepsVolume = isVolume && existing?.volume.storage !== undefined;
    if (existing && isVolume !== (existing.volume.storage !== undefined)) draft.set(slot, undefined);
    const former = isVolume && !keepsVolume ? choices.volumes?.[path] : undefined;
    // `pct create` does not look up the size of a volume that exists.
    const size = former && { size: `${Math.round(former.bytes / 2 ** 20)}M` };
    const fresh = wanted.hostPath ?? former?.id ?? `${wanted.storage ?? choices.storage}:${wanted.size}`;
    const options = {
      ro: flag(wanted.readOnly),
      ...(isVolume ? { backup: flag(wanted.backup) } : { shared: flag(wanted.shared) }),
    };
    draft.patch(slot, { volume: keepsVolume ? existing.volume.id : fresh, mp: path, ...size, ...options }, "volume");
  },
});

export function writeDevice(draft: Draft, path: string, wanted: DeviceSpec | undefined): void {
  const slot = deviceSlot(draft.values, path) ?? draft.freeSlot("dev");
  if (!wanted) return draft.set(slot, undefined);
  const { uid, gid, mode, readOnly } = wanted;
  draft.patch(slot, { path, uid: text(uid), gid: text(gid), mode, "deny-write": flag(readOnly) }, "path");
}

const device = (path: string): Option => ({
  read({ guest: { config } }): DeviceSpec | undefined {
    const slot = deviceSlot(config.values, path);
    if (slot === undefined) return undefined;
    const found = parseProperties(config.values[slot], "path");
    return {
      uid: numeric(found.uid),
      gid: numeric(found.gid),
      mode: found.mode,
      readOnly: orAbsent(found["deny-write"]),
    };
  },
  write: (draft, spec) => writeDevice(draft, path, spec.devices?.[path]),
});

const network = (name: string): Option => ({
  read({ guest: { config }, spec }): NetworkSpec | undefined {
    const slot = networkSlot(config.values, name);
    if (slot === undefined) return undefined;
    const { bridge = "", ip, gw, ip6, gw6, tag, mtu, hwaddr, firewall } = parseProperties(config.values[slot]);
    const mac = spec.networks?.[name]?.mac === undefined ? undefined : hwaddr?.toUpperCase();
    return {
      bridge,
      ip,
      gateway: gw,
      ip6,
      gateway6: gw6,
      vlan: numeric(tag),
      mtu: numeric(mtu),
      mac,
      firewall: orAbsent(firewall),
    };
  },
  write(draft, spec) {
    const wanted = spec.networks?.[name];
    const slot = networkSlot(draft.values, name) ?? draft.freeSlot("net", 1);
    if (!wanted) return draft.set(slot, undefined);
    const { bridge, ip, gateway, ip6, gateway6, vlan, mtu, mac, firewall } = wanted;
    const addresses = { ip, gw: gateway, ip6, gw6: gateway6 };
    draft.patch(slot, {
      name,
      bridge,
      ...(mac && { hwaddr: mac }),
      ...addresses,
      tag: text(vlan),
      mtu: text(mtu),
      firewall: flag(firewall),
    });
  },
});

export const LIST_OPTIONS: Record<ListName, (id: string) => Option> = {
  mounts: mount,
  devices: device,
  networks: network,
};
