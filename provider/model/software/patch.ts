import { fingerprint } from "../../install";
import { hasUnknown } from "../../settings";
import { NOT_KNOWN, NOTED, type Cost } from "../cost";
import { same } from "../data";
import type { Comparison } from "../fields/definition";
import type { ContainerSpec } from "../stored/spec";
import type { ContainerState } from "../stored/state";
import { costWithWayBack } from "./way-back";

/** The systems that have apt or apk. */
export const canBePatched = (os: string | undefined): boolean =>
  os === undefined || hasUnknown(os) || ["debian", "ubuntu", "devuan", "alpine"].includes(os);

/** Stands for the value of `patch` in the state and in the container's record. */
export const patchFingerprint = ({ patch }: ContainerSpec, token: string): string | undefined =>
  patch === undefined ? undefined : fingerprint(token, JSON.stringify(patch));

export function costOfPatch({ desired, reported, state: { __state } }: Comparison<ContainerState>): Cost | undefined {
  const wanted = patchFingerprint(desired, __state.token);
  // An unfinished install is patched with it, and needs no way back.
  if (wanted === undefined || wanted === __state.appliedPatch || !__state.installed)
    return same(desired.patch, reported.patch) ? undefined : NOTED;
  if (hasUnknown(desired.patch)) return NOT_KNOWN;
  return costWithWayBack("this upgrades the packages that have newer versions", desired, __state, __state.halfPatch);
}
