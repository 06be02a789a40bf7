import * as z from "zod/mini";
import { isOn, parseVolume } from "../../proxmox";
import { AT_START, cost, NOTED, shrinks, whileStopped, type Cost } from "../cost";
import { same } from "../data";
import {
  findMount,
  hiddenMounts,
  isStaged,
  liesIn,
  mountAbove,
  mountFor,
  mountsIn,
  stagingPath,
  trimPath,
} from "../mount-points";
import type { MountSpec } from "../spec";
import { flag, sizeAsWanted, trueOrAbsent } from "./config-options";
import type { Field, List, Transition } from "./definition";
import { folder, input, isPlainPath, keyed, like, list, object, optional, toggle } from "./schemas";

const item = object({
  path: input(folder),
  size: optional(z.number("expected GiB as a number").check(z.gte(0.01, "expected at least 0.01 GiB"))),
  storage: optional(like("containerStorage")),
  hostPath: optional(
    folder.check(z.refine((value) => !value.includes("="), "Proxmox cannot bind a path with = in it")),
  ),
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

function costOfAdding(path: string, { to, state }: Transition<MountSpec>): Cost {
  const inner = Object.keys(state.mounts ?? {}).find((other) => liesIn(other, path));
  if (inner !== undefined) return whileStopped(`attached while stopped, before ${inner}`);
  return cost(
    "live",
    `attached while it runs${to?.size === undefined ? "" : "; if its folder is in use, that moves onto it, with a restart"}`,
  );
}

function costOf(path: string, transition: Transition<MountSpec>): Cost {
  const { from, to, desired, state } = transition;
  if (from?.size !== undefined && to?.size !== undefined) {
    if (to.size < from.size) return shrinks(from.size, "its `size`");
    const isOnlySize = same({ ...from, size: 0, storage: to.storage && from.storage }, { ...to, size: 0 });
    if (isOnlySize && to.size === from.size) return NOTED;
    if (isOnlySize)
      return from.readOnly
        ? whileStopped("is read-only, so it grows while stopped")
        : cost("live", "grows while it runs");
  }
  if (state.settings.protection === true && desired.settings.protection !== false)
    return cost("refused", "Proxmox's protection forbids a change of mounts. Set `protection: false` with it");
  if (!from) return costOfAdding(path, transition);
  if (from.size !== undefined && to?.size === undefined) return cost("restart", "the volume is detached and kept");
  if (from.hidden && to) return whileStopped("a later mount covers it, so their order is mended while stopped");
  if (to?.storage !== undefined && to.storage !== from.storage) return whileStopped("moves the volume while stopped");
  return from.readOnly && to?.size !== from.size ? whileStopped("is read-only, so it grows while stopped") : AT_START;
}

const entry = (path: string): Field<MountSpec> => ({
  read({ guest, spec }) {
    const volume = findMount(guest.config.values, path)?.volume;
    if (!volume) return undefined;
    const { ro, shared, backup } = volume.properties;
    const readOnly = trueOrAbsent(isOn(ro));
    const hidden = trueOrAbsent(hiddenMounts(guest.config.values).some((mount) => mount.path === path));
    if (volume.storage === undefined)
      return { hostPath: trimPath(volume.id), readOnly, shared: trueOrAbsent(isOn(shared)), hidden };
    const wanted = spec.mounts?.[path];
    const storage = wanted?.storage === undefined ? undefined : volume.storage;
    return { size: sizeAsWanted(volume.sizeGib, wanted?.size), storage, readOnly, backup: isOn(backup), hidden };
  },
  write(draft, wanted, { choices }) {
    const existing = mountFor(draft.values, path);
    if (!wanted) return existing && draft.set(existing.slot, undefined);
    const isVolume = wanted.hostPath === undefined;
    // Proxmox mounts in the order of the slots, so a new one comes after the mount that it lies in.
    const slot =
      existing?.slot ?? draft.freeSlot("mp", Number(mountAbove(draft.values, path)?.slot.slice(2) ?? -1) + 1);
    // `STORAGE:SIZE` on a slot that has a volume would swap it for an empty one.
    const keepsVolume = isVolume && existing?.volume.storage !== undefined;
    if (existing && isVolume !== (existing.volume.storage !== undefined)) draft.set(slot, undefined);
    const former = isVolume && !keepsVolume ? choices.volumes?.[path] : undefined;
    const fresh = wanted.hostPath ?? former ?? `${wanted.storage ?? choices.storage}:${wanted.size}`;
    const isStaging = isVolume && (existing ? isStaged(existing) : choices.staged?.includes(path) === true);
    const options = {
      mp: isStaging ? stagingPath(path) : path,
      ro: flag(wanted.readOnly && !isStaging),
      ...(isVolume ? { backup: flag(wanted.backup) } : { shared: flag(wanted.shared) }),
    };
    draft.patch(slot, { volume: keepsVolume ? existing.volume.id : fresh, ...options }, "volume");
  },
  // The entry names a volume's storage only where the program did.
  actual: (state, named) =>
    named?.size === undefined ? named : { storage: parseVolume(state.__state.volumes[path]).storage, ...named },
  cost: (transition) => costOf(path, transition),
  whenUnset: "delete",
  needsPreflight: true,
});

export const MOUNTS: List<z.output<typeof item>, MountSpec> = {
  schema: list(item, 256),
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
      .map(({ volume: { properties } }) => ({
        path: properties.mp,
        ...entry(properties.mp ?? "").read?.(view),
        hidden: undefined,
      }))
      .filter(({ path, hostPath, size }) => isPlainPath(path) && (isPlainPath(hostPath) || Number(size) >= 0.01)),
};
