import { forUpgrade, type ContainerSpec } from "../../model";
import { announcedFields } from "../scope";
import { every, type Situation } from "../situation";
import { upgradeDue } from "./work";

/** The program, with what it means by an `onUpdateFailure` that it does not name. */
export function withFailurePolicy(s: Situation): ContainerSpec {
  const isUpgrade = upgradeDue(s) !== undefined || every(s, "runJob").some(({ action }) => action.work.upgrade);
  return isUpgrade ? forUpgrade(s.desired.spec) : s.desired.spec;
}

/** Whether the program wants a failed update undone. */
export const goesBack = (s: Situation): boolean => withFailurePolicy(s).onUpdateFailure === "rollback";

/** Whether preview named this snapshot, of an earlier run, as what a failure goes back to. */
export function isNamedWayBack(s: Situation, name: string): boolean {
  const { halfUpdate, halfPatch } = s.desired.stored?.__state ?? {};
  return halfUpdate?.wayBack === name || halfPatch?.wayBack === name;
}

/** Whether an earlier run may have been going back to a backup. */
export const mayHaveGoneBack = (s: Situation): boolean =>
  (s.memory.halfUpdate ?? s.memory.halfPatch) !== undefined ||
  announcedFields(s).some((field) => ["update", "patch", "release"].includes(field));
