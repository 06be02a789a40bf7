import * as z from "zod/mini";
import { isOn, parseVolume, slotsOf, type ConfigValues, type Volume } from "../../proxmox";
import { AT_START, cost, NOTED, shrinks, whileStopped, type Cost } from "../cost";
import { same } from "../data";
import type { MountSpec } from "../spec";
import { flag, sizeAsWanted, trueOrAbsent } from "./config-options";
import type { Field, List, Transition } from "./definition";
import { folder, input, isPlainPath, keyed, like, list, object, optional, toggle } from "./schemas";

const item = object({
  path: input(folder),
  size: optional(z.number("expected GiB as a number").check(z.gte(0.01, "expected at least 0.01 GiB"))),
  storage: optional(like("containerStorage")),
  hostPath: optional(folder),
  readOnly: toggle,
  backup: toggle,
  shared: toggle,
}).check(
  z.refine(
    ({ size, hostPath }) => (size === undefined) !== (hostPath === undefined),
    "expected either `size` or `hostPath`",
  ),
  z.refine(
    ({ hostPath, storage, backup }) => !hostPath || (storage === undefined && backup !== true),
    "a bind mount has no `storage`, and Proxmox never backs it up",
  ),
  z.refine(({ size, shared }) => size === undefined || shared !== true, "`shared` is for a `hostPath`"),
);

/** A mount point of a container's config. */
export interface Mount {
  /** Its key, such as `mp0`. */
  slot: string;
  path: string;
  volume: Volume;
}

const trimPath = (path = ""): string => `/${path.replace(/^\/+|\/+$/g, "")}`;

export function mountsIn(values: ConfigValues): Mount[] {
  return slotsOf(values, "mp").map(([slot, value]) => {
    const volume = parseVolume(value);
    return { slot, path: trimPath(volume.properties.mp), volume };
  });
}

export const findMount = (values: ConfigValues, path: string): Mount | undefined =>
  mountsIn(values).find((mount) => mount.path === path);

function costOf({ from, to, desired, state }: Transition<MountSpec>): Cost {
  if (from?.size !== undefined && to?.size !== undefined) {
    if (to.size < from.size) return shrinks(from.size, "its `size`");
    const isOnlySize = same({ ...from, size: 0, storage: to.storage && from.storage }, { ...to, size: 0 });
    if (isOnlySize) return to.size === from.size ? NOTED : cost("live", "grows while it runs");
  }
  if (state.settings.protection === true && desired.settings.protection !== false)
    return cost("refused", "Proxmox's protection forbids a change of mounts. Set `protection: false` with it");
  if (!from) return cost("live", "attached while it runs");
  if (from.size !== undefined && to?.size === undefined) return cost("restart", "the volume is detached and kept");
  return to?.storage !== undefined && to.storage !== from.storage
    ? whileStopped("moves the volume while stopped")
    : AT_START;
}

const entry = (path: string): Field<MountSpec> => ({
  read({ guest, spec }) {
    const volume = findMount(guest.config.values, path)?.volume;
    if (!volume) return undefined;
    const { ro, shared, backup } = volume.properties;
    const readOnly = trueOrAbsent(isOn(ro));
    if (volume.storage === undefined)
      return { hostPath: trimPath(volume.id), readOnly, shared: trueOrAbsent(isOn(shared)) };
    const wanted = spec.mounts?.[path];
    const storage = wanted?.storage === undefined ? undefined : volume.storage;
    return { size: sizeAsWanted(volume.sizeGib, wanted?.size), storage, readOnly, backup: isOn(backup) };
  },
  write(draft, wanted, { choices }) {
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
  // The entry names a volume's storage only where the program did.
  actual: (state, named) =>
    named?.size === undefined ? named : { storage: parseVolume(state.__state.volumes[path]).storage, ...named },
  cost: costOf,
  whenUnset: "delete",
  needsPreflight: true,
});

export const MOUNTS: List<z.output<typeof item>, MountSpec> = {
  schema: list(item),
  toInput: (items) =>
    keyed(
      items,
      ({ path, readOnly, shared, backup = true, ...mount }) => [
        path,
        {
          ...mount,
          readOnly: trueOrAbsent(readOnly),
          shared: trueOrAbsent(shared),
          backup: mount.hostPath ? undefined : backup,
        },
      ],
      "mounts",
    ),
  entry,
  discover: (view) =>
    mountsIn(view.guest.config.values)
      .map(({ volume: { properties } }) => ({ path: properties.mp, ...entry(properties.mp ?? "").read?.(view) }))
      .filter(({ path, hostPath, size }) => isPlainPath(path) && (isPlainPath(hostPath) || Number(size) >= 0.01)),
};
