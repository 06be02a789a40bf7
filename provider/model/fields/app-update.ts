import { fingerprint } from "../../install";
import { hasUnknown } from "../../settings";
import { NOT_KNOWN, NOTED, type Cost } from "../cost";
import { same } from "../data";
import { isSecret } from "../stored/secret-paths";
import { addonsOf, costWithWayBack } from "../software";
import type { ContainerSpec, InstallSpec } from "../stored/spec";
import type { ReadInside, InstallMemory, Memory } from "../stored/state";
import type { Comparison } from "./definition";

/** Stands for the value of `update` in the state and in the container's record, since that value may be a secret. */
export const updateFingerprint = (spec: InstallSpec, token: string): string | undefined =>
  spec.update === undefined ? undefined : fingerprint(token, JSON.stringify(spec.update));

export const updatesApp = ({ app, __helper }: InstallSpec): boolean => app !== undefined && !__helper.updatesOnlyAddons;

/** Earlier releases noted the value that came with the installer only at the end of the first `up`. */
export function appliedUpdateOf(state: InstallSpec & { __state: InstallMemory }): string | undefined {
  const { appliedUpdate, installed, unfinished, stamps, token } = state.__state;
  const isUnnoted = installed && unfinished.includes("install") && stamps?.update === undefined;
  return appliedUpdate ?? (isUnnoted ? updateFingerprint(state, token) : undefined);
}

function versions({ settings: { appversion }, __helper }: InstallSpec, { appVersion }: ReadInside): string {
  if (appversion === undefined) return "";
  const wanted = hasUnknown(appversion)
    ? "[unknown]"
    : isSecret(__helper, "settings", "appversion")
      ? "[secret]"
      : appversion;
  return `${appVersion === undefined ? "" : ` from ${appVersion}`} to ${wanted}`;
}

function costOfUpdater(desired: ContainerSpec, state: ReadInside & { __state: Partial<Memory> }): Cost {
  const ofAddons = addonsOf(desired).length > 0 && "the updaters of its add-ons";
  const updaters = [updatesApp(desired) && `the app's updater${versions(desired, state)}`, ofAddons].filter(Boolean);
  const runs = `this runs ${updaters.join(" and ")}${desired.files ? ", and writes `files` again" : ""}`;
  return costWithWayBack(runs, desired, state.__state, state.__state.halfUpdate);
}

export function costOfUpdate({
  desired,
  reported,
  state,
}: Comparison<InstallSpec & { __state: InstallMemory }>): Cost | undefined {
  const wanted = updateFingerprint(desired, state.__state.token);
  if (wanted === undefined || wanted === appliedUpdateOf(state) || !state.__state.installed)
    return same(desired.update, reported.update) ? undefined : NOTED;
  return hasUnknown(desired.update) ? NOT_KNOWN : costOfUpdater(desired, state);
}
