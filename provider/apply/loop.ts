import { toHelperError, type HelperError } from "../errors";
import type { Memory } from "../model";
import { after, firstSituation, next, type Action, type Desired, type Sight, type Situation } from "../plan";

/** A cluster that actions can be performed on: a real one, or the simulation's. */
export interface Driver {
  /** Kept up to date with whatever an action may have changed. */
  readonly sight: Sight;
  perform(action: Action, situation: Situation): Promise<unknown>;
}

export interface Ending {
  situation: Situation;
  error?: HelperError;
}

/** Asks the planner what to do and does it, until there is nothing left. A failure is one more thing that it is told. */
export async function reconcile(driver: Driver, desired: Desired, memory: Memory): Promise<Ending> {
  for (let situation = firstSituation(desired, driver.sight, memory); ;) {
    const step = next(situation);
    if (step.kind === "done") return { situation, error: step.error };
    const outcome =
      step.kind === "refusal"
        ? { error: step.error }
        : await driver.perform(step.action, situation).then(
            (result) => ({ result }),
            (thrown: unknown) => ({ error: toHelperError(thrown, desired.goal) }),
          );
    situation = after(situation, step, outcome, driver.sight);
  }
}
