import { cost, fieldOf, isIgnored, mayRestart, NOTED, same, valueOf } from "../../model";
import type { Comparison, Cost, Directive, InstallMemory, InstallSpec } from "../../model";

/** One line of a plan. */
export interface Change extends Cost {
  /** A field, a directive such as `steps`, or work of our own: `marker`, `restart`, `install`, `release`, `bookkeeping`. */
  field: string;
  /** For preview, in the place of the old and the new value: what is the matter. */
  what?: string;
}

/** `the mount /data` for `mounts:/data`, and a setting or an argument as the program spells it. */
export function nameOf(field: string): string {
  const [, list = "", entry] = /^(\w+)s:(.*)$/s.exec(field) ?? [];
  return entry === undefined ? `\`${field}\`` : `the ${list} ${entry}`;
}

/** Whether these are due follows from the program and the container's record alone. */
export const FROM_RECORD = ["update", "patch", "release", "addons"];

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

/** Preview may have misjudged what such a change takes, and the last run may have left it half way. */
export function orRestart(change: Change, { unfinished, behind = [] }: InstallMemory): Change {
  if (!unfinished.includes(change.field) && !behind.includes(change.field)) return change;
  const field = fieldOf(change.field);
  const isConfig = change.field === "install" || field?.read !== undefined;
  return change.effect !== "live" || change.mayRestart || !isConfig || change.field === "started"
    ? change
    : { ...change, ...mayRestart(`${change.why}. It may take a restart`) };
}

const WORK: Record<string, string> = {
  started: "starting or stopping the container",
  install: "setting up the container",
  restart: "restarting the container",
  marker: "writing the container's notes",
};

const leftUnfinished = (field: string): Change => ({
  field,
  what: `the last run did not finish ${WORK[field] ?? `applying ${nameOf(field)}`}`,
  ...cost("live", "this run finishes that"),
});

const wentBack = (field: string): Change => ({
  field,
  what: `${field === "marker" ? "the marker in its notes" : nameOf(field)} is not as it was applied, as after a rollback or a restore`,
  ...cost("live", "it is applied again"),
});

/**
 * Takes out what `ignoreChanges` names, and adds what an earlier run began and did not finish, or what the container
 * has lost since. `isDropped` tells which of those the program no longer asks for.
 */
export function withUnfinished(
  changes: Change[],
  desired: InstallSpec,
  { unfinished, behind = [] }: InstallMemory,
  isDropped: (field: string) => boolean = () => false,
): Change[] {
  const due = changes.filter(
    ({ field }) => !isIgnored(desired, field) || field === "bookkeeping" || field === "marker",
  );
  const isPlanned = (field: string): boolean => due.some((change) => change.field === field && touchesNode(change));
  const open = unfinished.filter((field) => !FROM_RECORD.includes(field) && !isPlanned(field) && !isDropped(field));
  const lost = behind.filter((field) => !open.includes(field) && !isPlanned(field) && !isIgnored(desired, field));
  return [...due, ...open.map(leftUnfinished), ...lost.map(unfinished.includes("install") ? leftUnfinished : wentBack)];
}
