import * as z from "zod/mini";
import { isOn, parseVolume, splitList } from "../../proxmox";
import { containerWideRanges, distinct, type Claims } from "../config/what-we-wrote";
import { AT_START, cost, IN_PLACE, mayRestart, NOTED, shrinks, whileStopped, type Cost } from "../cost";
import { same } from "../data";
import { tidy } from "../config/id-map";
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
} from "../config/mount-points";
import type { MountSpec } from "../stored/spec";
import { flag, sizeAsWanted, trueOrAbsent } from "./config-options";
import type { Field, List, Transition } from "./definition";
import { CONTAINER_WIDE, mountMapFor, owner, readBindOwner } from "./mount-owner";
import { expressible, folder, input, keyed, like, list, object, optional, text, toggle } from "./schemas";

const MOUNT_OPTIONS = ["discard", "lazytime", "noatime", "nodev", "noexec", "nosuid"];

const item = object({
  path: input(folder),
  size: optional(z.number("expected GiB as a number").check(z.gte(0.01, "expected at least 0.01 GiB"))),
  storage: optional(like("containerStorage")),
  hostPath: optional(
    folder.check(z.refine((value) => !value.includes("="), "Proxmox cannot bind a path with = in it")),
  ),
  volume: optional(
    text(/^[A-Za-z][\w.-]*:(?![\d.]+$)(?!.*\.\.)[\w./-]+$/, "expected a volume's ID, such as local-lvm:vm-100-disk-1"),
  ),
  options: optional(
    z.array(input(z.enum(MOUNT_OPTIONS, `expected one of ${MOUNT_OPTIONS.join(", ")}`)), "expected a list"),
  ),
  owner: optional(owner),
  readOnly: toggle,
  backup: toggle,
  shared: toggle,
}).check(
  z.refine(
    ({ size, hostPath, volume }) => [size, hostPath, volume].filter((part) => part !== undefined).length === 1,
    "expected either `size` or `hostPath`, or a `volume` that exists",
  ),
  z.refine(
    ({ volume, storage, owner }) => !volume || !(storage ?? owner),
    "a `volume` that exists keeps its storage and its owner",
  ),
  z.refine(
    ({ size, owner, readOnly }) =>
      !size || !owner || (readOnly !== true && (owner.hostUid ?? owner.hostGid) === undefined),
    "a volume's `owner` has no IDs of the node, and cannot be set while it is `readOnly`",
  ),
  z.refine(
    ({ hostPath, storage, backup }) => !hostPath || (storage === undefined && backup !== true),
    "a bind mount has no `storage`, and Proxmox never backs it up",
  ),
  z.refine(({ hostPath, shared }) => hostPath !== undefined || shared !== true, "`shared` is for a `hostPath`"),
);

function costOfAdding(path: string, { to, state }: Transition<MountSpec>): Cost {
  const inner = Object.keys(state.mounts ?? {}).find((other) => liesIn(other, path));
  const mapping = to?.hostPath && to.owner ? `. ${CONTAINER_WIDE}` : "";
  if (inner !== undefined)
    return whileStopped(`it is attached while the container is stopped, before ${inner}${mapping}`);
  if (mapping) return cost("restart", `it is attached while the container runs${mapping}`);
  if (to?.size === undefined) return cost("live", "it is attached while the container runs");
  const formerMap = state.__state.claims?.diskMaps?.[path];
  if (
    formerMap &&
    !same(formerMap, tidy([...(state.idmap ?? []), ...containerWideRanges(state.__state.claims?.folderOwners)]))
  )
    return whileStopped(
      "it is attached again, and its files get the owners of today's ID map while the container is stopped",
    );
  return mayRestart(
    "it is attached while the container runs. If its folder is in use, those files move onto it, with a restart",
  );
}

function costOf(path: string, transition: Transition<MountSpec>): Cost {
  const { from, to, desired, state } = transition;
  const withoutDisk = (mount: MountSpec): MountSpec => ({
    ...mount,
    size: undefined,
    storage: undefined,
    volume: undefined,
    owner: undefined,
  });
  if (
    from?.size !== undefined &&
    to?.volume === state.__state.volumes[path] &&
    to &&
    same(withoutDisk(from), withoutDisk(to))
  )
    return cost("live", "the volume stays, and is never deleted from now on");
  if (from?.size !== undefined && to?.size !== undefined) {
    if (to.size < from.size) return shrinks(from.size, "its `size`");
    const isOnlySize = same(
      { ...from, size: 0, storage: to.storage && from.storage, owner: to.owner },
      { ...to, size: 0 },
    );
    if (isOnlySize && to.size === from.size) return to.owner && !same(from.owner, to.owner) ? IN_PLACE : NOTED;
    if (isOnlySize)
      return from.readOnly
        ? whileStopped("it is read-only, so it grows while the container is stopped")
        : cost("live", "it grows while the container runs");
  }
  if (state.settings.protection === true && desired.settings.protection !== false)
    return cost("refused", "Proxmox's protection forbids a change of mounts. Set `protection: false` with it");
  if (!from) return costOfAdding(path, transition);
  if (
    from.hostPath === undefined &&
    to?.size === undefined &&
    (from.volume === undefined || from.volume !== to?.volume)
  )
    return cost(
      "restart",
      `the volume is detached and kept with its files, so ${to ? "they are no longer in" : "nothing is left in"} ${path}`,
    );
  const folderOwner = ({ hostPath, owner }: MountSpec = {}): unknown => hostPath && owner && { hostPath, owner };
  if (!same(folderOwner(from), folderOwner(to))) return cost("restart", `${AT_START.why}. ${CONTAINER_WIDE}`);
  if (from.hidden && to)
    return whileStopped("a later mount covers it, so their order is mended while the container is stopped");
  if (to?.storage !== undefined && to.storage !== from.storage)
    return whileStopped("the volume is moved while the container is stopped");
  return from.readOnly && to?.size !== from.size
    ? whileStopped("it is read-only, so it grows while the container is stopped")
    : AT_START;
}

type Part = "options" | "owner";

/** What somebody set by hand stays until the program names that part. */
const manages = (part: Part, path: string, wanted: MountSpec | undefined, claims: Claims | undefined): boolean =>
  wanted?.[part] !== undefined || claims?.parts?.includes(`${part} ${path}`) === true;

const entry = (path: string): Field<MountSpec> => ({
  read(view) {
    const { guest, spec, memory } = view;
    const { slot = "", volume } = findMount(guest.config.values, path) ?? {};
    if (!volume) return undefined;
    const wanted = spec.mounts?.[path];
    const isOurs = (part: Part): boolean => view.readsAll ?? manages(part, path, wanted, memory.claims);
    const { ro, shared, backup, mountoptions } = volume.properties;
    const options = splitList(mountoptions).sort();
    const common = {
      readOnly: trueOrAbsent(isOn(ro)),
      options: isOurs("options") && (wanted?.options || options.length > 0) ? options : undefined,
      hidden: trueOrAbsent(hiddenMounts(guest.config.values).some((mount) => mount.path === path)),
    };
    if (volume.storage === undefined) {
      const owner = isOurs("owner") ? readBindOwner(view, path, volume) : undefined;
      return { hostPath: trimPath(volume.id), shared: trueOrAbsent(isOn(shared)), owner, ...common };
    }
    // Proxmox names a volume after the guest that it belongs to.
    const isAnothers = view.readsAll && !volume.id.includes(`-${guest.ctid}-`);
    if (wanted?.volume !== undefined || isAnothers) return { volume: volume.id, backup: isOn(backup), ...common };
    const storage = wanted?.storage === undefined ? undefined : volume.storage;
    // The config does not show who owns a volume.
    const owner = wanted?.hostPath === undefined ? wanted?.owner : undefined;
    // Proxmox adds the size of a volume that exists only when it mounts it.
    const size = volume.sizeGib ?? (guest.config.pending.includes(slot) ? wanted?.size : undefined);
    return { size: sizeAsWanted(size, wanted?.size), storage, backup: isOn(backup), owner, ...common };
  },
  write(draft, wanted, { choices, claims }) {
    const existing = mountFor(draft.values, path);
    if (!wanted) return existing && draft.set(existing.slot, undefined);
    const isVolume = wanted.hostPath === undefined;
    // Proxmox mounts in the order of the slots, so a new one comes after the mount that it lies in.
    const slot =
      existing?.slot ?? draft.freeSlot("mp", Number(mountAbove(draft.values, path)?.slot.slice(2) ?? -1) + 1);
    // `STORAGE:SIZE` on a slot that has a volume would swap it for an empty one.
    const keepsVolume =
      isVolume &&
      existing?.volume.storage !== undefined &&
      (wanted.volume ?? existing.volume.id) === existing.volume.id;
    if (existing && !keepsVolume && (isVolume || existing.volume.storage !== undefined)) draft.set(slot, undefined);
    const former = isVolume && !keepsVolume ? choices.volumes?.[path] : undefined;
    const fresh = wanted.hostPath ?? wanted.volume ?? former ?? `${wanted.storage ?? choices.storage}:${wanted.size}`;
    const isStaging = isVolume && (existing ? isStaged(existing) : choices.staged?.includes(path) === true);
    const isOurs = (part: Part): boolean => manages(part, path, wanted, claims);
    const options = {
      mp: isStaging ? stagingPath(path) : path,
      ro: flag(wanted.readOnly && !isStaging),
      ...(isVolume ? { backup: flag(wanted.backup) } : { shared: flag(wanted.shared) }),
      ...(isOurs("options") && { mountoptions: wanted.options?.join(";") || undefined }),
      ...(isOurs("owner") && !isVolume && { idmap: mountMapFor(wanted.owner && claims?.folderOwners?.[path]) }),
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

export const MOUNTS: List<z.output<typeof item>[], MountSpec> = {
  schema: list(item, 256),
  toInput: (items) =>
    keyed(
      items,
      ({ path, readOnly, shared, options, backup = true, ...mount }) => [
        path,
        {
          ...mount,
          options: Array.isArray(options) ? distinct(options).sort() : options,
          readOnly: trueOrAbsent(readOnly),
          shared: trueOrAbsent(shared),
          backup: mount.hostPath ? undefined : backup,
        },
      ],
      "mounts",
    ),
  entry,
  discover(view) {
    const paths = distinct(mountsIn(view.guest.config.values).map(({ path }) => path));
    // One that a later mount covers is left out too, since `up` would change their order.
    return expressible(
      item,
      paths.map((path) => ({ path, ...entry(path).read?.(view) })),
    );
  },
};
