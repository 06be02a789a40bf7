import { fingerprint } from "../../install";
import { parseVolume, slotsOf, type ConfigValues, type Volume } from "../../proxmox";

/** A mount point of a container's config. */
export interface Mount {
  /** Its key, such as `mp0`. */
  slot: string;
  path: string;
  volume: Volume;
}

export const trimPath = (path = ""): string => `/${path.replace(/^\/+|\/+$/g, "")}`;

/** In the order in which Proxmox mounts them: by slot. */
export function mountsIn(values: ConfigValues): Mount[] {
  return slotsOf(values, "mp")
    .map(([slot, value]) => {
      const volume = parseVolume(value);
      return { slot, path: trimPath(volume.properties.mp), volume };
    })
    .sort((a, b) => Number(a.slot.slice(2)) - Number(b.slot.slice(2)));
}

export const findMount = (values: ConfigValues, path: string): Mount | undefined =>
  mountsIn(values).find((mount) => mount.path === path);

export const liesIn = (path: string, folder: string): boolean => path.startsWith(`${folder}/`);

/** The mounts that a later one covers, since it is mounted on a folder above them. */
export function hiddenMounts(values: ConfigValues): Mount[] {
  const mounts = mountsIn(values);
  return mounts.filter(({ path }, index) => mounts.slice(index + 1).some((later) => liesIn(path, later.path)));
}

/** The nearest mount that a path lies in. */
export const mountAbove = (values: ConfigValues, path: string): Mount | undefined =>
  mountsIn(values)
    .filter((mount) => liesIn(path, mount.path))
    .sort((a, b) => b.path.length - a.path.length)[0];

const STAGING = "/.helper-container-";

/** Where a new volume is mounted until the files of its folder have been moved onto it. */
export const stagingPath = (path: string): string => STAGING + fingerprint(path).slice(0, 12);

export const isStaged = ({ path }: Mount): boolean => path.startsWith(STAGING);

/** The mount of a path, also while it is staged. */
export const mountFor = (values: ConfigValues, path: string): Mount | undefined =>
  findMount(values, path) ?? findMount(values, stagingPath(path));

/** Of the covered mounts at or below these paths, the first, with the slot behind all others that uncovers it. */
export function nextSlotMove(values: ConfigValues, paths: readonly string[]): { from: string; to: string } | undefined {
  const mount = hiddenMounts(values).find(({ path }) => paths.some((own) => own === path || liesIn(path, own)));
  return mount && { from: mount.slot, to: `mp${Number(mountsIn(values).at(-1)?.slot.slice(2)) + 1}` };
}
