import { shippedScript } from "../../ssh";
import type { Task } from "./task";

export interface Step {
  name: string;
  run: string;
  env?: Record<string, string>;
  timeoutSeconds?: number;
}

export interface StepToRun extends Step {
  /** Its text holds a secret, so no command of it may be quoted, and its output is withheld. */
  isSecret: boolean;
  /** It works on a secret, of which it may print a part that no filter would know. Its output is withheld. */
  readsSecret?: boolean;
}

const DEFAULT_STEP_SECONDS = 3600;

export function stepTask(step: StepToRun, baseEnv: Record<string, string>): Task {
  const run = shippedScript("install/tasks/run-step.sh");
  const isWithheld = step.isSecret || step.readsSecret;
  return {
    title: `step "${step.name}"`,
    script: isWithheld ? shippedScript("install/tasks/withhold-output.sh") : run,
    files: {
      ...(isWithheld && { withheld: run }),
      prelude: `_helper_hidden=${step.isSecret}\n${shippedScript("install/tasks/step-prelude.sh")}`,
      step: stepText(step),
    },
    env: { ...baseEnv, ...step.env },
    timeoutSeconds: step.timeoutSeconds ?? DEFAULT_STEP_SECONDS,
    usesApt: usesApt(step),
  };
}

/** A Windows checkout must neither break a step nor count as a change to it. */
const stepText = (step: Step): string => step.run.replaceAll("\r\n", "\n");

/** What a step does. Its name and time limit are no reason to run it again. */
export function stepEssence(step: Step): string {
  const env = Object.entries(step.env ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
  return JSON.stringify([stepText(step), env]);
}

/** A template's package lists are stale, so `apt-get install` would fail as a first command. */
export const usesApt = (step: Step): boolean => /\bapt(-get)?\s/.test(step.run);

export function packageListTask(env: Record<string, string>): Task {
  return { title: "refreshing the package lists", script: "apt-get update", env, timeoutSeconds: 1200, usesApt: true };
}
