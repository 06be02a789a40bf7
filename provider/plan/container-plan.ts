import {
  AT_START,
  CONTAINER_DIRECTIVES,
  cost,
  fieldOf,
  fieldsOf,
  IN_PLACE,
  isSetting,
  NOT_KNOWN,
  NOTED,
  same,
  specOf,
  valueOf,
} from "../model";
import type { ContainerSpec, ContainerState, Cost } from "../model";
import { hasUnknown, SETTINGS } from "../settings";
import { changeOf, planDirectives, withUnfinished, type Change } from "./change";
import { backupWords, withConsent } from "./consent";
import { isSameApp } from "./former-app";
import { planSoftware } from "./install-plan";

/** For a field that has no `cost` of its own. */
function plainCost(name: string, from: unknown): Cost {
  const onChange = isSetting(name) ? SETTINGS[name].onChange : "live";
  // Of an adopted container, the release is not known until the program names it.
  if (onChange === "replace") return from === undefined ? NOTED : cost("replace", "is fixed at creation");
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
      ? cost("unknown", "not known yet; another value needs a new container")
      : NOT_KNOWN;
  const field = fieldOf(name);
  const from = field?.actual ? field.actual(state, named) : named;
  if (same(from, to) || isReleased(desired, name)) return NOTED;
  return field?.cost ? field.cost({ from, to, desired, state }) : plainCost(name, from);
}

function costOfApp(desired: ContainerSpec, reported: ContainerSpec): Cost | undefined {
  if (isSameApp(desired, reported)) return desired.app === reported.app ? undefined : NOTED;
  // For an adopted container, `app` only says what is in it.
  return desired.adopt && !(desired.app && reported.app) ? NOTED : cost("replace", "is installed once");
}

/** Upstream's installers are not safe to run twice, so a new try gets a new root disk. */
function costOfInstall(desired: ContainerSpec, state: ContainerState): Cost {
  if (desired.installedByHand)
    return cost("live", "an installer that broke off counts as done, as `installedByHand` says");
  const byHand = "If you finished it yourself, set `installedByHand: true`";
  if (state.settings.protection)
    return cost(
      "refused",
      `is unfinished, and Proxmox's protection forbids a fresh root disk. ${byHand}. Else switch protection off in Proxmox, and refresh`,
    );
  const swap = `If the installer broke off, it runs again on a fresh root disk, ${backupWords(desired)}`;
  return cost("rebuild", `is unfinished. ${swap}. The old disk stays detached, and mounts keep their data. ${byHand}`);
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
    ...changeOf("marker", isRenamed && cost("live", "gets the resource's new name")),
    ...changeOf("restart", awaitsRestart && cost("restart", `${memory.pendingRestart.join(", ")} still waits for one`)),
    ...changeOf("install", !memory.installed && costOfInstall(desired, state)),
    ...planSoftware(desired, state),
  ];
  return withUnfinished(changes, desired, memory, (name) => isReleased(desired, name)).map((change) =>
    withConsent(change, desired, state),
  );
}
