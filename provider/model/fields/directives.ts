import * as z from "zod/mini";
import { fingerprint, stepEssence } from "../../install";
import { hasUnknown } from "../../settings";
import { cost, NOT_KNOWN, NOTED, whileStopped } from "../cost";
import { same } from "../data";
import { stepsOf, type ContainerSpec, type InstallSpec } from "../spec";
import type { ContainerState, Memory } from "../state";
import type { Directive } from "./definition";
import { anyText, environment, input, keyed, like, list, object, optional, text, toggle, whole } from "./schemas";

/** Stands for the value of `update` in the state and in the container's record, since that value may be a secret. */
export const updateFingerprint = (spec: InstallSpec, token: string): string | undefined =>
  spec.update === undefined ? undefined : fingerprint(token, JSON.stringify(spec.update));

/** What there will be to go back to. Nothing is said where that is a snapshot, as far as the state knows. */
function safetyOfUpdate(desired: ContainerSpec, { lacksSnapshots }: Partial<Memory>): string {
  const hasBind = !hasUnknown(desired.mounts) && Object.values(desired.mounts ?? {}).some(({ hostPath }) => hostPath);
  if (!lacksSnapshots && !hasBind) return "";
  const reason = `Proxmox can take no snapshot, because of ${hasBind ? "a bind mount" : "its storage or a bind mount"}`;
  return desired.backupTo === undefined
    ? `, with no snapshot and no backup. ${reason}; \`backupTo\` would take a backup`
    : `, after a backup to ${shownStorage(desired)}. ${reason}`;
}

/** `backupTo`, for a message. */
export const shownStorage = ({ backupTo }: ContainerSpec): string =>
  hasUnknown(backupTo) ? "[unknown]" : String(backupTo);

const step = object({
  name: input(text(/^[^\p{Cc}]+$/u, "expected one line of text")),
  run: input(text(/^[^\0]*[^\s\0][^\0]*$/, "expected a script")),
  env: environment,
  timeoutSeconds: optional(whole(1, "expected whole seconds, at least 1")),
});

/** What runs inside a container. HelperContainer and HelperInstall both take these. */
export const INSTALL_DIRECTIVES = {
  steps: {
    schema: list(step),
    toInput: (steps: unknown[] | undefined) => keyed(steps, (item, index) => [String(index + 1), item]),
    cost({ desired, reported }) {
      if (hasUnknown(desired.steps)) return NOT_KNOWN;
      if (same(desired.steps, reported.steps)) return undefined;
      const [before, after] = [stepsOf(reported).map(stepEssence), stepsOf(desired)];
      const first = after.find((item, index) => stepEssence(item) !== before[index]);
      if (first) return cost("live", `run from "${first.name}" on`);
      return after.length < before.length ? cost("live", "the last ones are forgotten, not undone") : NOTED;
    },
    hidesValue: true,
  },
  update: {
    schema: z.optional(z.unknown()),
    cost({ desired, reported, state: { __state: memory } }) {
      const wanted = updateFingerprint(desired, memory.token);
      if (wanted === undefined || wanted === memory.appliedUpdate)
        return same(desired.update, reported.update) ? undefined : NOTED;
      return hasUnknown(desired.update)
        ? NOT_KNOWN
        : cost("live", `runs the app's updater${safetyOfUpdate(desired, memory)}`);
    },
    hidesValue: true,
  },
  answers: { schema: optional(z.record(z.string(), input(anyText), "expected an object")) },
  env: { schema: environment },
  acceptExternalInstaller: { schema: toggle },
  installedByHand: { schema: toggle },
} satisfies Record<string, Directive>;

/** Where a container of ours is to be, and what may be done to it. */
export const CONTAINER_DIRECTIVES = {
  node: {
    schema: optional(text(/^[a-z0-9]([a-z0-9-]*[a-z0-9])?$/i, "expected a node's name, such as pve")),
    // Only a new value migrates it. A move by hand or by HA is left alone.
    cost({ desired: { node }, reported, state }) {
      if (node === reported.node) return undefined;
      if (hasUnknown(node)) return NOT_KNOWN;
      return node === undefined || node === state.node ? NOTED : whileStopped("migrates it while stopped");
    },
  },
  adopt: { schema: toggle },
  allowReplace: { schema: toggle },
  allowRestart: { schema: toggle },
  onFailure: { schema: optional(z.enum(["keep", "destroy"], 'expected "keep" or "destroy"')) },
  backupTo: { schema: optional(like("containerStorage")) },
  restoreFrom: {
    schema: optional(
      text(
        /^(latest|[A-Za-z][\w.-]*:backup\/[^\s\p{Cc}]+)$/u,
        'expected "latest", or a backup\'s volume ID such as local:backup/vzdump-lxc-100-….tar.zst',
      ),
    ),
  },
} satisfies Record<string, Directive<ContainerState>>;
