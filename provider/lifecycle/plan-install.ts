import { fingerprint, stepEssence } from "../install";
import { hasUnknown } from "../settings";
import { NOT_KNOWN, NOTED, verdict, type Change } from "./change";
import { isIgnored, same } from "./fields";
import { stepsOf, type InstallMemory, type InstallSpec } from "./spec";

export const updateFingerprint = (spec: InstallSpec, token: string): string | undefined =>
  spec.update === undefined ? undefined : fingerprint(token, JSON.stringify(spec.update));

/** What changes about the software inside. */
export function planInstall(desired: InstallSpec, reported: InstallSpec, memory: InstallMemory): Change[] {
  const changes: Change[] = [];
  if (hasUnknown(desired.steps)) changes.push({ field: "steps", ...NOT_KNOWN });
  else if (!same(desired.steps, reported.steps)) {
    const [before, after] = [stepsOf(reported).map(stepEssence), stepsOf(desired)];
    const first = after.find((step, index) => stepEssence(step) !== before[index]);
    const shorter = after.length < before.length ? verdict("live", "the last ones are forgotten, not undone") : NOTED;
    changes.push({ field: "steps", ...(first ? verdict("live", `run from "${first.name}" on`) : shorter) });
  }
  const update = updateFingerprint(desired, memory.token);
  if (update !== undefined && update !== memory.appliedUpdate) {
    changes.push({
      field: "update",
      ...(hasUnknown(desired.update) ? NOT_KNOWN : verdict("live", "runs the app's updater")),
    });
  } else if (!same(desired.update, reported.update)) changes.push({ field: "update", ...NOTED });

  const noted = (["answers", "env", "acceptExternalInstaller"] as const).filter(
    (name) => !same(desired[name], reported[name]),
  );
  const options = (["secrets", "timeouts", "ignored"] as const).some(
    (name) => !same(desired.__helper[name], reported.__helper[name]),
  );
  return [...changes, ...[...noted, ...(options ? ["options"] : [])].map((field) => ({ field, ...NOTED }))];
}

/**
 * Adds what an earlier run left undone, and takes out what `ignoreChanges` names. What the program has dropped since is
 * not finished, and an update is due by its value alone.
 */
export function withUnfinished(
  changes: Change[],
  desired: InstallSpec,
  memory: InstallMemory,
  isDropped: (field: string) => boolean = () => false,
): Change[] {
  const due = changes.filter(({ field }) => !isIgnored(desired, field) || field === "options" || field === "marker");
  const isPlanned = (field: string): boolean =>
    due.some((change) => change.field === field && change.effect !== "none");
  const open = memory.unfinished.filter((field) => field !== "update" && !isPlanned(field) && !isDropped(field));
  return [...due, ...open.map((field) => ({ field, ...verdict("live", "left unfinished by the last run") }))];
}
