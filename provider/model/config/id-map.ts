import { isOn, type GuestConfig, type RawLine } from "../../proxmox";

// An unprivileged container's IDs are other IDs on the node. A map is given by its exceptions from Proxmox's default.

export type IdType = "uid" | "gid";

/** `count` IDs from `id` on, which are those from `hostId` on to the node. */
export interface IdRange {
  type: IdType;
  id: number;
  hostId: number;
  count: number;
}

export const ID_TYPES: IdType[] = ["uid", "gid"];
export const ID_COUNT = 65536;
export const DEFAULT_MAP: IdRange[] = ID_TYPES.map((type) => ({ type, id: 0, hostId: 100_000, count: ID_COUNT }));

const offsetOf = ({ id, hostId }: IdRange): number => hostId - id;
const inOrder = (ranges: readonly IdRange[]): IdRange[] =>
  [...ranges].sort((a, b) => b.type.localeCompare(a.type) || a.id - b.id);

/** The part of a range from one ID inside up to another. */
function slice(range: IdRange, from: number, to: number): IdRange[] {
  const [id, end] = [Math.max(range.id, from), Math.min(range.id + range.count, to)];
  return id < end ? [{ type: range.type, id, hostId: id + offsetOf(range), count: end - id }] : [];
}

/** The ranges, less what `holes` maps in just the same way. With `anyWay`, less all IDs that it maps. */
export function without(ranges: readonly IdRange[], holes: readonly IdRange[], anyWay = false): IdRange[] {
  const cut = (range: IdRange, hole: IdRange): IdRange[] =>
    range.type === hole.type && (anyWay || offsetOf(range) === offsetOf(hole))
      ? [...slice(range, 0, hole.id), ...slice(range, hole.id + hole.count, Infinity)]
      : [range];
  return holes.reduce((left, hole) => left.flatMap((range) => cut(range, hole)), [...ranges]);
}

/** The one way to write these exceptions: sorted, joined where they touch, and without what the default says. */
export function tidy(exceptions: readonly IdRange[]): IdRange[] {
  const joined: IdRange[] = [];
  for (const range of inOrder(without(exceptions, DEFAULT_MAP))) {
    const last = joined.at(-1);
    if (last?.type === range.type && offsetOf(last) === offsetOf(range) && last.id + last.count >= range.id)
      last.count = Math.max(last.count, range.id + range.count - last.id);
    else joined.push({ type: range.type, id: range.id, hostId: range.hostId, count: range.count });
  }
  return joined;
}

export const wholeMap = (exceptions: readonly IdRange[]): IdRange[] =>
  inOrder([...without(DEFAULT_MAP, exceptions, true), ...exceptions]);

/** Why these exceptions make no map, if so. */
export function clashIn(exceptions: readonly IdRange[]): string | undefined {
  // An exception that repeats the default can still contradict another.
  const map = wholeMap(exceptions);
  for (const [index, a] of map.entries()) {
    for (const b of map.slice(index + 1).filter((other) => other.type === a.type && offsetOf(other) !== offsetOf(a))) {
      const [id, hostId] = [Math.max(a.id, b.id), Math.max(a.hostId, b.hostId)];
      if (id < Math.min(a.id + a.count, b.id + b.count)) return `${a.type} ${id} would be mapped twice`;
      if (hostId < Math.min(a.hostId + a.count, b.hostId + b.count))
        return `the node's ${a.type} ${hostId} would be both ${hostId - offsetOf(a)} and ${hostId - offsetOf(b)} inside`;
    }
  }
  return undefined;
}

export function hostIdOf(map: readonly IdRange[], type: IdType, id: number): number | undefined {
  return map.flatMap((range) => (range.type === type ? slice(range, id, id + 1) : []))[0]?.hostId;
}

/** What becomes of files' owners on the node from one map to the next. Here `id` is the old ID on the node. */
export function shiftsBetween(before: readonly IdRange[], after: readonly IdRange[]): IdRange[] {
  return before.flatMap((old) =>
    after
      .filter((next) => next.type === old.type && offsetOf(next) !== offsetOf(old))
      .flatMap((next) => slice(next, old.id, old.id + old.count))
      .map((part) => ({ ...part, id: part.id + offsetOf(old) })),
  );
}

/** Whether one shift leads to an ID that another leads from. Doing those twice would not be the same as once. */
export const areChained = (shifts: readonly IdRange[]): boolean =>
  shifts.some((a) => shifts.some((b) => a.type === b.type && slice(b, a.hostId, a.hostId + a.count).length > 0));

const typeOf = (letter: string | undefined): IdType => (letter === "u" ? "uid" : "gid");

/** Reads `u 0 100000 1000` of `lxc.idmap`, and `u:0:100000:1000;…` of a mount. */
export function parseRanges(text: string): IdRange[] {
  return [...text.matchAll(/([ug])[\s:]+(\d+)[\s:]+(\d+)[\s:]+(\d+)/g)].map(([, letter, id, hostId, count]) => ({
    type: typeOf(letter),
    id: Number(id),
    hostId: Number(hostId),
    count: Number(count),
  }));
}

export const formatRange = ({ type, id, hostId, count }: IdRange, separator: " " | ":"): string =>
  [type[0], id, hostId, count].join(separator);

export const mapLinesIn = ({ raw }: GuestConfig): RawLine[] => raw.filter(([key]) => key === "lxc.idmap");

export const mapLinesFor = (exceptions: readonly IdRange[]): RawLine[] =>
  exceptions.length === 0 ? [] : wholeMap(exceptions).map((range) => ["lxc.idmap", formatRange(range, " ")]);

export const exceptionsIn = (config: GuestConfig): IdRange[] =>
  tidy(mapLinesIn(config).flatMap(([, value]) => parseRanges(value)));

/** A privileged container's IDs are the node's. */
export function mapOf(config: GuestConfig): IdRange[] {
  const own = mapLinesIn(config).flatMap(([, value]) => parseRanges(value));
  if (own.length > 0) return own;
  return isOn(config.values.unprivileged)
    ? DEFAULT_MAP
    : ID_TYPES.map((type) => ({ type, id: 0, hostId: 0, count: 2 ** 32 }));
}
