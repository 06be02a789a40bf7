import * as z from "zod/mini";
import { stepEssence } from "../../install";
import { hasUnknown } from "../../settings";
import { cost, NOT_KNOWN, NOTED, whileStopped } from "../cost";
import { same } from "../data";
import { costOfAddons, costOfPatch } from "../software";
import { stepsOf, type InstallSpec } from "../stored/spec";
import type { ContainerState } from "../stored/state";
import { costOfUpdate } from "./app-update";
import { costOfBackupTo } from "./backup-schedule";
import type { Directive } from "./definition";
import {
  anyText,
  environment,
  input,
  keyed,
  like,
  list,
  object,
  optional,
  orToggle,
  script,
  text,
  toggle,
  whole,
} from "./schemas";

const timeoutSeconds = optional(whole(1, "expected whole seconds, at least 1"));

const healthCheck = object({
  port: optional(whole(1, "expected a port").check(z.lte(65535, "expected a port"))),
  run: optional(script),
  timeoutSeconds,
}).check(
  z.refine(
    ({ port, run }) => (port === undefined) !== (run === undefined),
    "expected true, false, `{ port }` or `{ run }`",
  ),
);

const step = object({
  name: input(text(/^[^\p{Cc}]+$/u, "expected one line of text")),
  run: input(script),
  env: environment,
  timeoutSeconds,
});

const answers = optional(z.record(z.string(), input(anyText), "expected an object"));

/** A name alone is short for `{ name }`. */
const addon = z.pipe(
  z.transform((given: unknown) => (typeof given === "string" ? { name: given } : given)),
  object({
    name: text(/^(?!04da6b54-)\w[\w.+-]*$/, "expected an add-on's name as plain text"),
    answers,
    env: environment,
  }),
);

const programsEnv = ({ env = {}, __helper: { appVars = [] } }: InstallSpec): unknown =>
  hasUnknown(env) ? env : Object.fromEntries(Object.entries(env).filter(([name]) => !appVars.includes(name)));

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
      if (first) return cost("live", `the steps run from "${first.name}" on`);
      return after.length < before.length ? cost("live", "the last ones are forgotten, not undone") : NOTED;
    },
    hidesValue: true,
  },
  update: { schema: z.optional(z.unknown()), cost: costOfUpdate, hidesValue: true },
  answers: { schema: answers },
  env: {
    schema: environment,
    // Like the script that reads it, a variable from an app's file is no change until the next install or update.
    cost: ({ desired, reported }) => (same(programsEnv(desired), programsEnv(reported)) ? undefined : NOTED),
  },
  acceptExternalInstaller: { schema: toggle },
  installedByHand: { schema: optional(orToggle(text(/./, "expected true, false or a text"))) },
} satisfies Record<string, Directive>;

/** Where a container of ours is to be, and what may be done to it. */
export const CONTAINER_DIRECTIVES = {
  node: {
    schema: optional(text(/^[a-z0-9]([a-z0-9-]*[a-z0-9])?$/i, "expected a node's name, such as pve")),
    // Only a new value migrates it. A move by hand or by HA is left alone.
    cost({ desired: { node }, reported, state }) {
      if (node === reported.node) return undefined;
      if (hasUnknown(node)) return NOT_KNOWN;
      return node === undefined || node === state.node ? NOTED : whileStopped("the container is stopped and migrated");
    },
  },
  template: {
    schema: optional(
      text(
        /^([A-Za-z][\w.-]*:vztmpl\/)?\w[\w.+~-]*\.tar(\.\w+)?$/,
        "expected a template's file name, or its volume ID such as local:vztmpl/mine.tar.zst",
      ),
    ),
  },
  keepOtherTags: { schema: toggle },
  adopt: { schema: toggle },
  allowReplace: { schema: toggle },
  allowRestart: { schema: toggle },
  onFailure: { schema: optional(z.enum(["keep", "destroy"], 'expected "keep" or "destroy"')) },
  onUpdateFailure: { schema: optional(z.enum(["keep", "rollback"], 'expected "keep" or "rollback"')) },
  addons: {
    schema: z.optional(z.array(addon, "expected a plain list")),
    toInput: (addons: { name: string }[] | undefined) =>
      keyed(addons, (item) => [item.name, item], "addons") && keyed(addons, (item, index) => [String(index + 1), item]),
    cost: costOfAddons,
    hidesValue: true,
  },
  patch: { schema: z.optional(z.unknown()), cost: costOfPatch, hidesValue: true },
  allowOsUpgrade: { schema: toggle },
  healthCheck: {
    schema: optional(orToggle(healthCheck)),
    cost({ desired: { healthCheck: check }, reported }) {
      if (same(check, reported.healthCheck)) return undefined;
      return hasUnknown(check) ? NOT_KNOWN : check ? cost("live", "it must pass now") : NOTED;
    },
    hidesValue: true,
  },
  capture: {
    schema: optional(
      z.record(z.string().check(z.regex(/^[A-Za-z][\w-]*$/)), input(script), {
        error: (issue) =>
          issue.code === "invalid_key" ? "is no name: use letters, digits, _ and -" : "expected an object",
      }),
    ),
    cost({ desired: { capture }, reported }) {
      if (hasUnknown(capture)) return NOT_KNOWN;
      if (same(capture, reported.capture)) return undefined;
      const isNew = Object.entries(capture ?? {}).some(([name, run]) => run !== reported.capture?.[name]);
      return isNew ? cost("live", "its scripts run") : NOTED;
    },
    hidesValue: true,
  },
  backupTo: { schema: optional(like("containerStorage")), cost: costOfBackupTo },
  restoreFrom: {
    schema: optional(
      text(
        /^(latest|[A-Za-z][\w.-]*:backup\/[^\s\p{Cc}]+)$/u,
        'expected "latest", or a backup\'s volume ID such as local:backup/vzdump-lxc-100-….tar.zst',
      ),
    ),
  },
} satisfies Record<string, Directive<ContainerState>>;
