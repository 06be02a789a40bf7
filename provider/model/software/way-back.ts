import { hasUnknown } from "../../settings";
import { cost, mayRestart, type Cost } from "../cost";
import type { ContainerSpec } from "../stored/spec";
import type { HalfDone, Memory } from "../stored/state";

// What preview says of the snapshot or backup before an update, a patch or an upgrade.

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

/** Why a snapshot could not take the container back, as far as the state knows. */
export function snapshotObstacle(
  { mounts = {}, onUpdateFailure }: ContainerSpec,
  memory: Partial<Memory>,
): string | undefined {
  if (!hasUnknown(mounts) && Object.values(mounts).some(({ hostPath }) => hostPath))
    return "Proxmox can take no snapshot, because of a bind mount";
  if (memory.lacksSnapshots) return "Proxmox can take no snapshot, because of its storage or a bind mount";
  const shared = onUpdateFailure === "rollback" ? memory.sharedVolumes?.find((path) => mounts[path]) : undefined;
  return shared && `A snapshot would also take back what another guest has written to ${shared}`;
}

/** Adds to `runs` what there will be to go back to. Nothing is said of a snapshot, as far as the state knows of one. */
export function costWithWayBack(runs: string, desired: ContainerSpec, memory: Partial<Memory>, half?: HalfDone): Cost {
  const failure = `If it${desired.healthCheck ? " or the health check" : ""} fails, the container restarts`;
  const costWith = (words: string, back: string): Cost =>
    desired.onUpdateFailure === "rollback" ? mayRestart(`${words}. ${failure} ${back}`) : cost("live", words);
  const before = half?.wayBack && `${half.wayBack}, which is from before the update that failed earlier`;
  const reason = snapshotObstacle(desired, memory);
  if (reason === undefined)
    return costWith(
      runs,
      `from ${before ?? "a snapshot"}, and all that was written to its disks ${before ? "since then" : "meanwhile"} is discarded`,
    );

  const obstacle = rollbackObstacle(desired, desired.settings.protection === true);
  if (obstacle) return cost("refused", `it could not be rolled back. ${reason}. ${obstacle}`);
  if (desired.backupTo === undefined)
    return cost("live", `${runs}, with no snapshot and no backup. ${reason}; \`backupTo\` would take a backup`);
  return costWith(
    `${runs}, after a backup to ${shownStorage(desired)}. ${reason}`,
    `on the disks of ${before ?? "that backup"}, and today's stay detached. Binds, a mount's \`volume\` and volumes that are not backed up do not go back`,
  );
}
