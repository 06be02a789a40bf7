import { fingerprint } from "../../install";
import { hasUnknown } from "../../settings";
import { cost, NOT_KNOWN, NOTED, type Cost } from "../cost";
import { same } from "../data";
import { isSecret } from "../secret-paths";
import type { ContainerSpec, InstallSpec } from "../spec";
import type { Findings, InstallMemory, Memory } from "../state";
import type { Comparison } from "./definition";

/** Stands for the value of `update` in the state and in the container's record, since that value may be a secret. */
export const updateFingerprint = (spec: InstallSpec, token: string): string | undefined =>
  spec.update === undefined ? undefined : fingerprint(token, JSON.stringify(spec.update));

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

function versions({ settings: { appversion }, __helper }: InstallSpec, { appVersion }: Findings): string {
  if (appversion === undefined) return "";
  const wanted = hasUnknown(appversion)
    ? "[unknown]"
    : isSecret(__helper, "settings", "appversion")
      ? "[secret]"
      : appversion;
  return `${appVersion === undefined ? "" : ` from ${appVersion}`} to ${wanted}`;
}

/** Says what there will be to go back to. Nothing is said of a snapshot, as far as the state knows of one. */
function costOfUpdater(desired: ContainerSpec, state: Findings & { __state: Partial<Memory> }): Cost {
  const runs = `runs the app's updater${versions(desired, state)}${desired.files ? ", and writes `files` again" : ""}`;
  const failure = `If it${desired.healthCheck ? " or the health check" : ""} fails`;
  const goesBack = (words: string): string => (desired.onUpdateFailure === "rollback" ? `. ${failure}, ${words}` : "");
  const hasBind = !hasUnknown(desired.mounts) && Object.values(desired.mounts ?? {}).some(({ hostPath }) => hostPath);
  if (!state.__state.lacksSnapshots && !hasBind)
    return cost(
      "live",
      runs +
        goesBack(
          "the container restarts from a snapshot, and all that was written to its disks meanwhile is discarded",
        ),
    );

  const reason = `Proxmox can take no snapshot, because of ${hasBind ? "a bind mount" : "its storage or a bind mount"}`;
  const obstacle = rollbackObstacle(desired, desired.settings.protection === true);
  if (obstacle) return cost("refused", `could not be rolled back. ${reason}. ${obstacle}`);
  if (desired.backupTo === undefined)
    return cost("live", `${runs}, with no snapshot and no backup. ${reason}; \`backupTo\` would take a backup`);
  const back = goesBack(
    "the container restarts on the backup's disks, and today's stay detached. Binds, and volumes that are not backed up, do not go back",
  );
  return cost("live", `${runs}, after a backup to ${shownStorage(desired)}. ${reason}${back}`);
}

export function costOfUpdate({
  desired,
  reported,
  state,
}: Comparison<InstallSpec & { __state: InstallMemory }>): Cost | undefined {
  const wanted = updateFingerprint(desired, state.__state.token);
  if (wanted === undefined || wanted === state.__state.appliedUpdate)
    return same(desired.update, reported.update) ? undefined : NOTED;
  return hasUnknown(desired.update) ? NOT_KNOWN : costOfUpdater(desired, state);
}
