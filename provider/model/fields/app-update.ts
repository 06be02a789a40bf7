import { fingerprint } from "../../install";
import { hasUnknown } from "../../settings";
import { cost, mayRestart, NOT_KNOWN, NOTED, type Cost } from "../cost";
import { same } from "../data";
import { isSecret } from "../secret-paths";
import type { ContainerSpec, InstallSpec } from "../spec";
import type { ReadInside, InstallMemory, Memory } from "../state";
import type { Comparison } from "./definition";

/** Stands for the value of `update` in the state and in the container's record, since that value may be a secret. */
export const updateFingerprint = (spec: InstallSpec, token: string): string | undefined =>
  spec.update === undefined ? undefined : fingerprint(token, JSON.stringify(spec.update));

/** Earlier releases noted the value that came with the installer only at the end of the first `up`. */
export function appliedUpdateOf(state: InstallSpec & { __state: InstallMemory }): string | undefined {
  const { appliedUpdate, installed, unfinished, stamps, token } = state.__state;
  const isUnnoted = installed && unfinished.includes("install") && stamps?.update === undefined;
  return appliedUpdate ?? (isUnnoted ? updateFingerprint(state, token) : undefined);
}

/** `backupTo`, for a message. */
export const shownStorage = ({ backupTo }: ContainerSpec): string =>
  hasUnknown(backupTo) ? "[unknown]" : String(backupTo);

/** Why an update without a snapshot could not go back, if the program says that it is to. */
export function rollbackObstacle(
  { onUpdateFailure, backupTo }: ContainerSpec,
  isProtected: boolean,
): string | undefined {
  if (onUpdateFailure !== "rollback") return undefined;
  if (backupTo === undefined) return 'Set `backupTo`, or `onUpdateFailure: "keep"`';
  if (isProtected)
    return 'Protection forbids going back to a backup: set `protection: false`, or `onUpdateFailure: "keep"`';
  return undefined;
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

/** Why a snapshot could not take the container back, as far as the state knows. */
function snapshotObstacle(
  { mounts = {}, onUpdateFailure }: ContainerSpec,
  memory: Partial<Memory>,
): string | undefined {
  if (!hasUnknown(mounts) && Object.values(mounts).some(({ hostPath }) => hostPath))
    return "Proxmox can take no snapshot, because of a bind mount";
  if (memory.lacksSnapshots) return "Proxmox can take no snapshot, because of its storage or a bind mount";
  const shared = onUpdateFailure === "rollback" ? memory.sharedVolumes?.find((path) => mounts[path]) : undefined;
  return shared && `A snapshot would also take back what another guest has written to ${shared}`;
}

/** Says what there will be to go back to. Nothing is said of a snapshot, as far as the state knows of one. */
function costOfUpdater(desired: ContainerSpec, state: ReadInside & { __state: Partial<Memory> }): Cost {
  const runs = `runs the app's updater${versions(desired, state)}${desired.files ? ", and writes `files` again" : ""}`;
  const failure = `If it${desired.healthCheck ? " or the health check" : ""} fails, the container restarts`;
  const costWith = (words: string, back: string): Cost =>
    desired.onUpdateFailure === "rollback" ? mayRestart(`${words}. ${failure} ${back}`) : cost("live", words);
  const earlier = state.__state.halfUpdate?.wayBack;
  const before = earlier && `${earlier}, which is from before the update that failed earlier`;
  const reason = snapshotObstacle(desired, state.__state);
  if (reason === undefined)
    return costWith(
      runs,
      `from ${before ?? "a snapshot"}, and all that was written to its disks ${before ? "since then" : "meanwhile"} is discarded`,
    );

  const obstacle = rollbackObstacle(desired, desired.settings.protection === true);
  if (obstacle) return cost("refused", `could not be rolled back. ${reason}. ${obstacle}`);
  if (desired.backupTo === undefined)
    return cost("live", `${runs}, with no snapshot and no backup. ${reason}; \`backupTo\` would take a backup`);
  return costWith(
    `${runs}, after a backup to ${shownStorage(desired)}. ${reason}`,
    `on the disks of ${before ?? "that backup"}, and today's stay detached. Binds, a mount's \`volume\` and volumes that are not backed up do not go back`,
  );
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
