import { ExitCode, HelperError } from "../errors";
import { cost, type ContainerSpec, type ContainerState } from "../model";
import type { Change } from "./change";
import { describeChanges } from "./describe";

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
  const volumes = Object.keys(state.__state.volumes)
    .map((path) => `, the volume of ${path}`)
    .join("");
  const loss = `, so container ${state.ctid} would be destroyed: its root disk${volumes} and its snapshots would be lost`;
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
