import {
  exceptionsIn,
  formatRange,
  isStaged,
  mapLinesFor,
  mapLinesIn,
  mountsIn,
  same,
  shiftsBetween,
  wholeMap,
  withClaims,
} from "../../model";
import type { IdRange } from "../../model";
import { whyNotOurs } from "../gates/whose-volume";
import { courseOf } from "../scope";
import { guestOf, isRunning, stopFirst, type Rule, type Situation } from "../situation";
import { whileStopped } from "./disks";

const shiftsFrom = (from: readonly IdRange[], to: readonly IdRange[]): string[] =>
  shiftsBetween(wholeMap(from), wholeMap(to)).map((shift) => formatRange(shift, ":"));

/** The disks whose files are ours to give other owners. */
function ownDisks(s: Situation): string[] {
  const mounts = mountsIn(guestOf(s).config.values).filter(({ volume }) => volume.storage && !whyNotOurs(s, volume.id));
  return ["/", ...mounts.map(({ path }) => path)];
}

/** A disk that was detached under another map, or a change of the map that broke off and is no longer wanted. */
export const healOwners: Rule = (s) => {
  const { scope, exceptions } = courseOf(s);
  const { config } = guestOf(s);
  const maps = Object.entries(s.memory.claims?.diskMaps ?? {});
  const isInScope = (path: string): boolean => scope.includes("idmap") || scope.includes(`mounts:${path}`);
  const isAttached = (path: string): boolean =>
    path === "/" ||
    mountsIn(config.values).some((mount) => !isStaged(mount) && mount.volume.id === s.memory.volumes[path]);
  const now = exceptionsIn(config);
  const due = maps.filter(
    ([path, map]) => isInScope(path) && isAttached(path) && !same(map, exceptions) && !same(map, now),
  );
  const [, map] = due[0] ?? [];
  if (!map) return undefined;
  const paths = due.filter(([, other]) => same(other, map)).map(([path]) => path);
  const { claims } = withClaims(s.memory, {
    diskMaps: Object.fromEntries(maps.filter(([path]) => !paths.includes(path))),
  });
  const own = paths.filter((path) => ownDisks(s).includes(path));
  if (own.length === 0) return { kind: "note", remember: { claims } };
  return whileStopped(s, {
    kind: "shiftOwners",
    paths: own,
    shifts: shiftsFrom(map, now),
    edit: {},
    remember: { claims },
  });
};

/** Gives the container its new map, and the files on its disks the owners that go with it. */
export const remap: Rule = (s) => {
  const { exceptions } = courseOf(s);
  const { config } = guestOf(s);
  if (same(exceptionsIn(config), exceptions)) return undefined;
  if (isRunning(s)) return stopFirst(s);
  const paths = ownDisks(s);
  const { diskMaps = {} } = s.memory.claims ?? {};
  // Noted first: if the shift breaks off, some files are under the new map.
  if (!same(diskMaps["/"], exceptions)) {
    const noted = { ...diskMaps, ...Object.fromEntries(paths.map((path) => [path, exceptions])) };
    return { kind: "note", remember: { claims: withClaims(s.memory, { diskMaps: noted }).claims } };
  }
  const edit = { remove: mapLinesIn(config), add: mapLinesFor(exceptions) };
  return { kind: "shiftOwners", paths, shifts: shiftsFrom(exceptionsIn(config), exceptions), edit };
};
