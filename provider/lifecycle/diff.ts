import type { Reporter } from "../apply";
import type { ContainerSpec, ContainerState } from "../model";
import { describeChanges, requireAllowed, type Change } from "../plan";

export interface Difference {
  hasChanges: boolean;
  /** The inputs whose change needs a new resource. */
  replaces: string[];
}

/** Tells the user what a plan will do, and throws if it holds a change that must not be made. */
export function announce(
  changes: readonly Change[],
  spec: ContainerSpec,
  state: ContainerState,
  report: Reporter,
): Difference {
  requireAllowed(changes, spec, state);
  const replacing = changes.filter(({ effect }) => effect === "replace");
  const description = describeChanges(replacing.length > 0 ? replacing : changes, spec, state);
  if (description) report[replacing.length > 0 ? "warn" : "info"](description);
  const replaces = [...new Set(replacing.map(({ field }) => (field in spec ? field : "settings")))];
  return { hasChanges: changes.length > 0, replaces };
}
