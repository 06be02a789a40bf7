import {
  AT_START,
  CONTAINER_DIRECTIVES,
  cost,
  costOfUpgrade,
  fieldOf,
  fieldsOf,
  IN_PLACE,
  isInstalledByHand,
  entriesOf,
  liesIn,
  whileStopped,
  isSetting,
  NOT_KNOWN,
  NOTED,
  same,
  specOf,
  valueOf,
} from "../../model";
import type { ContainerSpec, ContainerState, Cost } from "../../model";
import { hasUnknown, SETTINGS } from "../../settings";
import { changeOf, nameOf, orRestart, planDirectives, touchesNode, withUnfinished, type Change } from "./change";
import { backupWords, byHandAdvice, withConsent } from "./consent";
import { isSameApp } from "../inputs/former-app";
import { planSoftware } from "./install-plan";

/** For a field that has no `cost` of its own. */
function plainCost(name: string, from: unknown): Cost {
  const onChange = isSetting(name) ? SETTINGS[name].onChange : "live";
  // Of an adopted container, the release is not known until the program names it.
  if (onChange === "replace") return from === undefined ? NOTED : cost("replace", "it is fixed at creation");
  return { none: NOTED, live: IN_PLACE, restart: AT_START }[onChange];
}

/** Whether the program no longer names a field that then just stays as it is. */
function isReleased(desired: ContainerSpec, name: string): boolean {
  const field = fieldOf(name);
  return field !== undefined && field.whenUnset !== "delete" && valueOf(desired, name) === undefined;
}

function costOfField(name: string, desired: ContainerSpec, state: ContainerState): Cost | undefined {
  const [named, to] = [valueOf(state, name), valueOf(desired, name)];
  if (same(named, to)) return undefined;
  if (hasUnknown(to))
    return isSetting(name) && SETTINGS[name].onChange === "replace"
      ? cost("unknown", "its value is not known yet, and another value needs a new container")
      : NOT_KNOWN;
  const field = fieldOf(name);
  const from = field?.actual ? field.actual(state, named) : named;
  if (same(from, to) || isReleased(desired, name)) return NOTED;
  return field?.cost ? field.cost({ from, to, desired, state }) : plainCost(name, from);
}

function costOfApp(desired: ContainerSpec, reported: ContainerSpec): Cost | undefined {
  if (isSameApp(desired, reported)) return desired.app === reported.app ? undefined : NOTED;
  // For an adopted container, `app` only says what is in it.
  return desired.adopt && !(desired.app && reported.app) ? NOTED : cost("replace", "an app is installed once");
}

/** Upstream's installers are not safe to run twice, so a new try gets a new root disk. */
function costOfInstall(desired: ContainerSpec, state: ContainerState): Cost {
  if (isInstalledByHand(desired, state.__state)) return cost("live", "it counts as done, as `installedByHand` says");
  const byHand = byHandAdvice(desired);
  if (state.settings.protection)
    return cost(
      "refused",
      `Proxmox's protection forbids a fresh root disk. ${byHand}. Else switch protection off in Proxmox, and refresh`,
    );
  const swap = `if it broke off, it runs again on a fresh root disk, ${backupWords(desired)}`;
  return cost("rebuild", `${swap}. The old disk stays detached, and mounts keep their data. ${byHand}`);
}

/** A file in a folder that gets another disk, or none, is no longer there. */
function filesToWriteAgain(changes: readonly Change[], desired: ContainerSpec, state: ContainerState): Change[] {
  const names = changes.filter(touchesNode).map(({ field }) => field);
  const diskOf = ({ mounts }: Pick<ContainerSpec, "mounts">, path: string): unknown =>
    mounts?.[path] && (mounts[path].hostPath ?? mounts[path].volume ?? state.__state.volumes[path] ?? "a volume");
  const swapped = [
    ...entriesOf(names, "mounts").filter((path) => diskOf(desired, path) !== diskOf(state, path)),
    ...(names.includes("restart") ? entriesOf(state.__state.pendingRestart, "mounts") : []),
  ];
  const files = hasUnknown(desired.files) ? [] : Object.keys(desired.files ?? {});
  return files.flatMap((path) => {
    const mount = names.includes(`files:${path}`) ? undefined : swapped.find((folder) => liesIn(path, folder));
    return changeOf(
      `files:${path}`,
      mount !== undefined && cost("live", `it is written again, since the mount at ${mount} changes`),
    );
  });
}

/** What it takes to get from the reported state to the desired one. Preview shows it, and update follows it. */
export function plan(desired: ContainerSpec, state: ContainerState): Change[] {
  const reported = specOf(state);
  const memory = state.__state;
  const isRenamed = desired.__helper.urn !== reported.__helper.urn;
  const awaitsRestart = memory.pendingRestart.length > 0 && desired.allowRestart !== false;
  const changes = [
    ...changeOf("app", costOfApp(desired, reported)),
    ...fieldsOf(desired, reported).flatMap((name) => changeOf(name, costOfField(name, desired, state))),
    ...planDirectives<ContainerState>(CONTAINER_DIRECTIVES, { desired, reported, state }),
    ...changeOf(
      "marker",
      isRenamed && cost("live", "the line in its notes that says whose it is gets the resource's new name"),
    ),
    ...changeOf(
      "restart",
      awaitsRestart &&
        cost("restart", `the change of ${memory.pendingRestart.map(nameOf).join(", ")} still waits for one`),
    ),
    ...changeOf("install", !memory.installed && costOfInstall(desired, state)),
    ...changeOf("release", costOfUpgrade(desired, state)),
    ...planSoftware(desired, state),
  ];
  const isHalfShifted = memory.claims?.diskMaps?.["/"] !== undefined && !changes.some(({ field }) => field === "idmap");
  const more = [
    ...changeOf(
      "idmap",
      isHalfShifted &&
        whileStopped("a change of it broke off, so the owners of its files are mended while it is stopped"),
    ),
    ...filesToWriteAgain(changes, desired, state),
  ];
  return withUnfinished([...changes, ...more], desired, memory, (name) => isReleased(desired, name)).map((change) =>
    withConsent(orRestart(change, memory), desired, state),
  );
}
