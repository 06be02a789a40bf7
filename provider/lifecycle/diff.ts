import type { Reporter } from "../apply";
import { mayHaveLeaked, type ContainerSpec, type ContainerState } from "../model";
import { describeChanges, describeReplacement, requireAllowed, touchesNode, type Change } from "../plan";

export interface Difference {
  hasChanges: boolean;
  /** The inputs whose change needs a new resource. */
  replaces: string[];
}

/** True if the state is one in which an earlier release may have left a secret in the clear. */
export function warnOfLeak(state: ContainerState, report: Reporter): boolean {
  if (!mayHaveLeaked(state)) return false;
  const names = state.__helper.secrets.map((path) => path.join(".").replace(/^settings\./, "vars.")).join(", ");
  report.warn(
    "If this stack was refreshed after its last, failed `up`, an earlier release may have stored a secret of this " +
      `resource in the clear. A refresh or \`up\` encrypts it, but the state's history keeps it. Rotate what that \`up\` added of: ${names}`,
  );
  return true;
}

/** What was begun and has not passed is named at every preview that does not try it again. */
function halfDoneWarnings(changes: readonly Change[], { ctid, __state }: ContainerState): string[] {
  const kinds = [
    { half: __state.halfUpdate, what: "An update of the app", fields: ["update"] },
    { half: __state.halfPatch, what: "An upgrade of the packages", fields: ["patch", "release"] },
  ];
  return kinds.flatMap(({ half, what, fields }) => {
    if (!half || changes.some((change) => fields.includes(change.field) && touchesNode(change))) return [];
    const back = half.wayBack === undefined ? "" : `, or go back to ${half.wayBack} in Proxmox and refresh`;
    return `${what} in container ${ctid} was begun and has not passed. Give \`${fields[0]}\` a new value to try again${back}.`;
  });
}

/** Tells the user what a plan will do, and throws if it holds a change that must not be made. */
export function announce(
  changes: readonly Change[],
  spec: ContainerSpec,
  state: ContainerState,
  report: Reporter,
): Difference {
  warnOfLeak(state, report);
  requireAllowed(changes, spec, state);
  for (const warning of halfDoneWarnings(changes, state)) report.warn(warning);
  const replacing = changes.filter(({ effect }) => effect === "replace");
  const description = describeChanges(replacing.length > 0 ? replacing : changes, spec, state);
  const destroys = replacing.length > 0 && "ready" in state.__state;
  const isGrave = replacing.length > 0 || changes.some(({ effect }) => effect === "rebuild");
  if (destroys) report.warn(`${description}\n${describeReplacement(spec, state)}`);
  else if (description) report[isGrave ? "warn" : "info"](description);
  const replaces = [...new Set(replacing.map(({ field }) => (field in spec ? field : "settings")))];
  return { hasChanges: changes.length > 0, replaces };
}
