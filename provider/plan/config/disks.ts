import { mountFor, mountsIn, type ContainerSpec } from "../../model";
import { isOn, parseVolume, type Guest, type Volume } from "../../proxmox";
import type { Action } from "../actions";
import { courseOf } from "../scope";
import { guestOf, stopFirst, type Rule, type Situation } from "../situation";
import { setFields } from "./options";

/** A volume that the container has, beside the size and storage that are wanted of it. */
export interface Disk {
  name: string;
  slot: string;
  volume: Volume;
  size?: number;
  /** Only if it is elsewhere now. */
  target?: string;
}

/** The root disk and the attached volumes, as far as these fields are about them. */
export function disksOf(spec: ContainerSpec, fields: readonly string[], { config }: Guest): Disk[] {
  const ifInScope = <T>(field: string, value: T): T | undefined => (fields.includes(field) ? value : undefined);
  const root = {
    name: "the root disk",
    found: { slot: "rootfs", volume: parseVolume(config.current.rootfs) },
    size: ifInScope("disk", spec.settings.disk),
    storage: ifInScope("containerStorage", spec.settings.containerStorage),
  };
  const mounts = Object.entries(spec.mounts ?? {})
    .filter(([path]) => fields.includes(`mounts:${path}`))
    .map(([path, { size, storage }]) => ({ name: path, found: mountFor(config.current, path), size, storage }));
  return [root, ...mounts].flatMap(({ name, found, size, storage }) =>
    found?.volume.storage === undefined
      ? []
      : [
          {
            name,
            slot: found.slot,
            volume: found.volume,
            size,
            target: storage === found.volume.storage ? undefined : storage,
          },
        ],
  );
}

const disksInScope = (s: Situation): Disk[] => disksOf(s.desired.spec, courseOf(s).scope, guestOf(s));

export const whileStopped = (s: Situation, action: Action): Action => stopFirst(s) ?? action;

export const growDisks: Rule = (s) => {
  const disk = disksInScope(s).find(({ volume, size = 0 }) => (volume.sizeGib ?? Infinity) < size - 0.001);
  if (!disk) return undefined;
  const { name, slot, size: gib = 0, volume } = disk;
  const grow: Action = { kind: "growDisk", name, slot, gib, sizeBefore: volume.properties.size ?? "" };
  // A file system that is mounted read-only cannot grow.
  return isOn(volume.properties.ro) ? whileStopped(s, grow) : grow;
};

/** The changes to binds that exist. They come before a migration, which takes no bind that is not marked as shared. */
export const bindFields = ({ config }: Guest, fields: readonly string[]): string[] =>
  mountsIn(config.values)
    .filter(({ volume }) => volume.storage === undefined)
    .map(({ path }) => `mounts:${path}`)
    .filter((field) => fields.includes(field));

export const relocate: Rule = (s) => {
  const { move, scope } = courseOf(s);
  const guest = guestOf(s);
  if (move && move.node !== guest.node)
    return whileStopped(s, setFields(s, bindFields(guest, scope)) ?? { kind: "migrate", ...move });
  const { name = "", slot = "", target } = disksInScope(s).find((disk) => disk.target !== undefined) ?? {};
  return target === undefined ? undefined : whileStopped(s, { kind: "moveDisk", name, slot, storage: target });
};
