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

/** Tells the user what a plan will do, and throws if it holds a change that must not be made. */
export function announce(
  changes: readonly Change[],
  spec: ContainerSpec,
  state: ContainerState,
  report: Reporter,
): Difference {
  warnOfLeak(state, report);
  requireAllowed(changes, spec, state);
  const { halfUpdate } = state.__state;
  if (halfUpdate && !changes.some((change) => change.field === "update" && touchesNode(change))) {
    const back = halfUpdate.wayBack === undefined ? "" : `, or go back to ${halfUpdate.wayBack} in Proxmox and refresh`;
    report.warn(
      `An update of the app in container ${state.ctid} was begun and has not passed. Give \`update\` a new value to try again${back}.`,
    );
  }
  const replacing = changes.filter(({ effect }) => effect === "replace");
  const description = describeChanges(replacing.length > 0 ? replacing : changes, spec, state);
  const destroys = replacing.length > 0 && "ready" in state.__state;
  const isGrave = replacing.length > 0 || changes.some(({ effect }) => effect === "rebuild");
  if (destroys) report.warn(`${description}\n${describeReplacement(spec, state)}`);
  else if (description) report[isGrave ? "warn" : "info"](description);
  const replaces = [...new Set(replacing.map(({ field }) => (field in spec ? field : "settings")))];
  return { hasChanges: changes.length > 0, replaces };
}
