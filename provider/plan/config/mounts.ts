import {
  fieldOf,
  findMount,
  listEntry,
  same,
  liesIn,
  mountAbove,
  mountsIn,
  nextSlotMove,
  stagingPath,
  valueOf,
} from "../../model";
import { formatProperties, isOn, type ConfigValues } from "../../proxmox";
import { interruptionObstacle } from "../gates/stop";
import { STARTS } from "../actions";
import { fieldsInScope, mountsInScope } from "../scope";
import { guestOf, hasInstalled, isRunning, last, viewOf, type Rule, type Situation } from "../situation";
import { needsToRun, volumeOwners } from "../software/work";
import { whileStopped } from "./disks";
import { isInBind } from "./edit";
import { newMounts, setFields } from "./options";

// Mounts are added so that they hide nothing: parents first, and a folder's files moved onto its new volume.

export const coversAnother = (values: ConfigValues, path: string): boolean =>
  mountsIn(values).some((mount) => liesIn(mount.path, path));

/** Whether a path lies in a folder of the node, once the mounts at `changing` are as the program says. */
export function liesInBind(s: Situation, path: string, changing: readonly string[]): boolean {
  const above = mountAbove(guestOf(s).config.values, path);
  return (
    isInBind(s.desired.spec, path) || (above !== undefined && !above.volume.storage && !changing.includes(above.path))
  );
}

/** The paths whose volumes are still mounted elsewhere, the deepest first: one above would take its files. */
export const stagedMounts = (s: Situation, paths: readonly string[]): string[] =>
  paths
    .filter((path) => s.desired.spec.mounts?.[path] && findMount(guestOf(s).config.values, stagingPath(path)))
    .sort()
    .reverse();

/**
 * A change that waits for a restart, and that the program has taken back. Adding an entry anew would not stop its
 * removal. Several settings share an option, so of those only a removal is cancelled.
 */
export const cancelPending: Rule = (s) => {
  const view = viewOf(s);
  const { config } = view.guest;
  if (last(s, "setCourse")) return undefined;
  const keys = config.pending.filter((key) => {
    const values = { ...config.values, [key]: config.current[key] ?? "" };
    const cancelled = { ...view, guest: { ...view.guest, config: { ...config, values } } };
    return fieldsInScope(s).some((name) => {
      const [wanted, now, then] = [
        valueOf(view.spec, name),
        fieldOf(name)?.read?.(view),
        fieldOf(name)?.read?.(cancelled),
      ];
      const isOwnOption = listEntry(name) !== undefined || !(key in config.values);
      return isOwnOption && wanted !== undefined && then !== undefined && !same(now, wanted) && !same(now, then);
    });
  });
  return keys.length > 0 ? { kind: "cancelPending", keys } : undefined;
};

/** Each gets its own `pct set`: one that half fails saves nothing, and undoes nothing. */
export const attachMounts: Rule = (s) => {
  const { values, current } = guestOf(s).config;
  const paths = newMounts(s);
  const attach = paths[0] === undefined ? undefined : setFields(s, [`mounts:${paths[0]}`]);
  // A mount that is being removed must be gone before another goes inside it.
  const isInOutgoing = (path: string): boolean => mountAbove(current, path)?.path !== mountAbove(values, path)?.path;
  const mustStop =
    paths.some((path) => coversAnother(values, path)) ||
    (paths.some(isInOutgoing) && !interruptionObstacle(s, "a change"));
  return attach && mustStop ? whileStopped(s, attach) : attach;
};

/** Proxmox mounts in the order of the slots. */
export const orderMounts: Rule = (s) => {
  const { values } = guestOf(s).config;
  const move = nextSlotMove(values, mountsInScope(s));
  if (!move) return undefined;
  const line = values[move.from] ?? "";
  const edit = {
    expect: [[move.from, line] as const],
    expectStopped: true,
    forget: [move.from],
    add: [[move.to, line] as const],
  };
  return whileStopped(s, { kind: "editConfig", edit });
};

/** Puts a staged volume in its folder's place, with the folder's files. */
export const fillAnyVolume: Rule = (s) => {
  const [path] = stagedMounts(s, mountsInScope(s));
  const mount = path === undefined ? undefined : findMount(guestOf(s).config.values, stagingPath(path));
  if (path === undefined || !mount) return undefined;
  const line = formatProperties({ ...mount.volume.properties, mp: path }, "volume");
  const edit = { forget: [mount.slot], add: [[mount.slot, line] as const] };
  // The files of a bound folder are the node's, and stay where they are.
  return whileStopped(
    s,
    liesInBind(s, path, mountsInScope(s))
      ? { kind: "editConfig", edit: { ...edit, expectStopped: true } }
      : { kind: "fillVolume", path, staging: mount.path, edit },
  );
};

export const fillVolumes: Rule = (s) => (hasInstalled(s) ? fillAnyVolume(s) : undefined);

/** Lets the container change the owner of all that is on its volumes, and gives them their owners. */
export const prepareVolumes: Rule = (s) => {
  const { spec } = s.desired;
  const { current } = guestOf(s).config;
  if (!spec.mounts || !isRunning(s) || last(s, "prepareVolumes", STARTS)) return undefined;
  const paths = mountsIn(current)
    .filter(({ path, volume }) => volume.storage && spec.mounts?.[path] && !isOn(volume.properties.ro))
    .flatMap(({ path }) => (isOn(current.unprivileged) ? path : []));
  const owners = volumeOwners(
    s,
    mountsInScope(s).map((path) => `mounts:${path}`),
  );
  const isDue = paths.length + owners.length > 0 && (mountsInScope(s).length > 0 || needsToRun(s));
  const inPlace = owners.filter(([path]) => findMount(current, path));
  return isDue ? { kind: "prepareVolumes", paths, owners: Object.fromEntries(inPlace) } : undefined;
};
