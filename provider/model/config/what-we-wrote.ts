import { ID_TYPES, type IdRange } from "./id-map";
import type { ContainerSpec, MountOwner } from "../stored/spec";

/** Who owns a bound folder inside and on the node, and whose map makes them one. Neither, where they are one anyway. */
export type FolderOwner = Required<MountOwner> & { mappedBy?: "mount" | "container" };

/** What is ours among things that others may set too. Only that goes when the program no longer names it. */
export interface Claims {
  /** The fields that we wrote, and take away again once the program no longer names them. */
  fields?: string[];
  /** Fields and lines that we took away, and that a rollback to a snapshot would bring back. */
  retired?: string[];
  /** Those of both that were given as secrets. */
  hidden?: string[];
  /** By path, the ID map that the files on a disk may be under, where that need not be the container's. */
  diskMaps?: Record<string, IdRange[]>;
  /** Tags, and parts of mounts, such as `tag web` and `options /data`. */
  parts?: string[];
  /** The lines of `lxc` that we added. */
  lines?: string[];
  /** Those of them that the container has never started with. */
  untriedLines?: string[];
  /** What each entry of `options` was before we set it. Empty: unset. */
  formerOptions?: Record<string, string>;
  /** By the path inside. */
  folderOwners?: Record<string, FolderOwner>;
  /** The volumes that a mount's `volume` has named. They are never deleted. */
  borrowed?: string[];
}

export const distinct = <Item>(...lists: (readonly Item[] | undefined)[]): Item[] => [
  ...new Set(([] as Item[]).concat(...lists.map((list) => list ?? []))),
];

export function partsOf({ settings: { tags = [] }, mounts = {} }: ContainerSpec): string[] {
  const ofMounts = Object.entries(mounts).flatMap(([path, { options, owner }]) => [
    ...(options ? [`options ${path}`] : []),
    ...(owner ? [`owner ${path}`] : []),
  ]);
  return [...tags.map((tag) => `tag ${tag}`), ...ofMounts];
}

export function borrowedBy(claims: Claims | undefined, ...specs: Pick<ContainerSpec, "mounts">[]): string[] {
  const named = specs.flatMap(({ mounts = {} }) => Object.values(mounts).flatMap(({ volume }) => volume ?? []));
  return distinct(claims?.borrowed, named);
}

/** Lays some claims over the others. Nothing empty is stored. */
export function withClaims<Known extends { claims?: Claims }>(memory: Known, changes: Claims): Known {
  const entries = Object.entries({ ...memory.claims, ...changes }).filter(
    ([, value]) => Object.keys(value ?? {}).length > 0,
  );
  return { ...memory, claims: entries.length > 0 ? Object.fromEntries(entries) : undefined };
}

export const rangesOf = ({ uid, gid, hostUid, hostGid }: FolderOwner): IdRange[] =>
  ID_TYPES.map((type) => ({
    type,
    id: type === "uid" ? uid : gid,
    hostId: type === "uid" ? hostUid : hostGid,
    count: 1,
  }));

/** The exceptions in the container's map that are there for bound folders. */
export const containerWideRanges = (owners: Claims["folderOwners"] = {}): IdRange[] =>
  Object.values(owners).flatMap((owner) => (owner.mappedBy === "container" ? rangesOf(owner) : []));
