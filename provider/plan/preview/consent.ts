import { ExitCode, HelperError } from "../../errors";
import { borrowedBy, cost, shownStorage, type ContainerSpec, type ContainerState } from "../../model";
import type { Change } from "./change";
import { describeChanges } from "./describe";

export const backupWords = (spec: ContainerSpec): string =>
  spec.backupTo === undefined ? "with no backup" : `after a backup to ${shownStorage(spec)}`;

/** A word that was in the program before the installer began is not about that installer. */
export const byHandAdvice = ({ installedByHand }: ContainerSpec): string =>
  installedByHand
    ? "`installedByHand` is from before this installer ran. If you finished it yourself, give that a new value, such as today's date"
    : "If you finished it yourself, set `installedByHand: true`";

function lossOf(state: ContainerState): string {
  const borrowed = borrowedBy(state.__state.claims, state);
  const own = Object.entries(state.__state.volumes).filter(
    ([path, id]) => !borrowed.includes(id) && !state.__state.sharedVolumes?.includes(path),
  );
  const volumes = own.map(([path]) => `, the volume of ${path}`);
  return `container ${state.ctid} would be destroyed: its root disk${volumes.join("")} and its snapshots would be lost`;
}

/** What a replacement saves and spares, beyond what its changes say. */
export function describeReplacement(desired: ContainerSpec, state: ContainerState): string {
  const { volumes } = state.__state;
  const unsaved = Object.keys(volumes).filter((path) => state.mounts?.[path] && !state.mounts[path].backup);
  const backup =
    desired.backupTo === undefined
      ? "No backup is taken; `backupTo` would take one first."
      : `A backup goes to ${shownStorage(desired)} first${unsaved.length > 0 ? `, without the volume of ${unsaved.join(", ")}` : ""}.`;
  const fate =
    (desired.settings.ctid ?? state.ctid) === state.ctid ? "It keeps its ID, and so" : "With its ID it loses";
  return `${backup}\n${fate} any backup jobs, replication, HA, firewall rules, permissions and pool.`;
}

/** The change as it is, or refused if it needs a stop or a new container that the program does not allow. */
export function withConsent(change: Change, desired: ContainerSpec, state: ContainerState): Change {
  const refuse = (reason: string): Change => ({ ...change, ...cost("refused", `${change.why}${reason}`) });
  if (
    change.whileStopped &&
    desired.allowRestart === false &&
    state.__state.pid !== undefined &&
    desired.started !== false
  ) {
    return refuse(", which `allowRestart: false` forbids");
  }
  if (change.effect !== "replace") return change;
  const loss = `, so ${lossOf(state)}`;
  if (!desired.allowReplace) return refuse(`${loss}. Undo the change, or set \`allowReplace: true\``);
  if (state.settings.protection)
    return refuse(`${loss}. Proxmox's protection forbids that: apply \`protection: false\` first`);
  if (desired.__helper.adopting)
    return refuse(`${loss}. Remove \`adopt\` first, since the new container is yet to be made`);
  return { ...change, why: change.why + loss };
}

/** Stops a plan that holds a change which must not be made. */
export function requireAllowed(changes: readonly Change[], spec: ContainerSpec, state: ContainerState): void {
  const refused = changes.filter(({ effect }) => effect === "refused");
  if (refused.length === 0) return;
  throw new HelperError(
    ExitCode.invalidInput,
    `Container ${state.ctid} cannot be changed like this:\n${describeChanges(refused, spec, state)}`,
    {
      phase: "settings",
      remedy: "Nothing was changed.",
    },
  );
}
