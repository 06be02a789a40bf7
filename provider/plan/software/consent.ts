import { announcedFields } from "../scope";
import type { Situation } from "../situation";

/** Whether the program wants a failed update undone. */
export const goesBack = (s: Situation): boolean => s.desired.spec.onUpdateFailure === "rollback";

/** Whether preview named this snapshot, of an earlier run, as what a failure goes back to. */
export const isNamedWayBack = (s: Situation, name: string): boolean =>
  s.desired.stored?.__state.halfUpdate?.wayBack === name;

/** Whether an earlier run may have been going back to a backup. */
export const mayHaveGoneBack = (s: Situation): boolean =>
  s.memory.halfUpdate !== undefined || announcedFields(s).includes("update");
