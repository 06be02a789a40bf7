import { cost, isIgnored, NOTED, same, valueOf } from "../model";
import type { Comparison, Cost, Directive, InstallMemory, InstallSpec } from "../model";

/** One line of a plan. */
export interface Change extends Cost {
  /** A field, a directive such as `steps`, or work of our own: `marker`, `restart`, `install`, `bookkeeping`. */
  field: string;
}

/** A change as a list of one, or of none if it has no cost. */
export const changeOf = (field: string, found: Cost | false | undefined): Change[] =>
  found ? [{ field, ...found }] : [];

export const touchesNode = ({ effect }: Change): boolean => effect !== "none";

export function planDirectives<State>(
  table: Record<string, Directive<State>>,
  comparison: Comparison<State>,
): Change[] {
  const { desired, reported } = comparison;
  return Object.entries(table).flatMap(([name, directive]) =>
    changeOf(
      name,
      directive.cost ? directive.cost(comparison) : !same(valueOf(desired, name), valueOf(reported, name)) && NOTED,
    ),
  );
}

/**
 * Takes out what `ignoreChanges` names, and adds what an earlier run began and did not finish. `isDropped` tells
 * which of those the program no longer asks for.
 */
export function withUnfinished(
  changes: Change[],
  desired: InstallSpec,
  memory: InstallMemory,
  isDropped: (field: string) => boolean = () => false,
): Change[] {
  const due = changes.filter(
    ({ field }) => !isIgnored(desired, field) || field === "bookkeeping" || field === "marker",
  );
  const isPlanned = (field: string): boolean => due.some((change) => change.field === field && touchesNode(change));
  // Whether the updater is due follows from the value of `update` alone.
  const open = memory.unfinished.filter((field) => field !== "update" && !isPlanned(field) && !isDropped(field));
  return [...due, ...open.flatMap((field) => changeOf(field, cost("live", "left unfinished by the last run")))];
}
