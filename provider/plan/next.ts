import { ExitCode, HelperError } from "../errors";
import { scriptsToRemember } from "../install/upstream";
import { markerIn, remember, same, sharedVolumesOf, withInsideRecord, type Memory } from "../model";
import { discardsData, hasEffect, interrupts, type Action, type CommandResult } from "./actions";
import { recordFirst } from "./config/marker";
import { beforeDiskLoss } from "./gates/disk-loss";
import { beforeStop } from "./gates/stop";
import { Unanswered } from "./questions";
import { finalError } from "./recovery/final-error";
import { rulesFor } from "./rules";
import type { JobResult } from "./software/actions";
import { keyOf, type Desired, type Entry, type Rule, type Sight, type Situation } from "./situation";

export type Step =
  | { kind: "action"; rule: Rule; action: Action }
  | { kind: "refusal"; rule: Rule; error: HelperError }
  | { kind: "done"; error?: HelperError };

/** No change takes one action this often. */
const MOST_REPEATS = 8;

/** No rule can pass these by. A gate gives what must come first, which is gated in its turn, or refuses. */
function throughGates(s: Situation, action: Action): Action {
  const first =
    (interrupts(action) ? beforeStop(s, action) : discardsData(action) ? beforeDiskLoss(s, action) : undefined) ??
    recordFirst(s, action);
  return first ? throughGates(s, first) : action;
}

/** A command counts as done only when it is no longer called for. */
function requireProgress({ observed: { history } }: Situation, action: Action): void {
  if (!hasEffect(action) && action.kind !== "note") return;
  // After a failure another rule may try the same under other conditions.
  const tries = history
    .slice(history.findLastIndex((entry) => entry.error && !entry.action.mayFail) + 1)
    .filter((entry) => entry.action.kind === action.kind && same(entry.action, action));
  const said = tries.at(-1)?.result as Partial<CommandResult> | undefined;
  const isLast = tries.at(-1) === history.findLast((entry) => hasEffect(entry.action));
  if (said?.toError && (said.failure !== undefined || isLast)) throw said.toError();
  if (tries.length < MOST_REPEATS) return;
  throw new HelperError(ExitCode.general, `The container does not stay as it is set (${action.kind}).`, {
    phase: "update",
    remedy: "Check whether something else is changing it. If nothing is, please report this.",
  });
}

/** The one decision: what to do now. The first rule that has something to do gets its turn. */
export function next(s: Situation): Step {
  const { history, failedAt } = s.observed;
  // After a failure each rule may fail once, and the others still get their turn.
  const spent = history.filter(
    ({ error, action }, index) => index > (failedAt ?? Infinity) && error && !action.mayFail,
  );
  for (const rule of rulesFor(s)) {
    if (spent.some((entry) => entry.rule === rule)) continue;
    try {
      const wanted = rule(s);
      if (!wanted) continue;
      const action = throughGates(s, wanted);
      requireProgress(s, action);
      return { kind: "action", rule, action };
    } catch (thrown) {
      if (thrown instanceof Unanswered)
        return { kind: "action", rule, action: { kind: "look", question: thrown.question } };
      if (thrown instanceof HelperError) return { kind: "refusal", rule, error: thrown };
      throw thrown;
    }
  }
  return { kind: "done", error: finalError(s) };
}

function withSight(memory: Memory, { goal, spec }: Desired, { guest }: Sight): Memory {
  return guest && goal !== "install" ? remember(memory, spec, guest) : memory;
}

export const firstSituation = (desired: Desired, sight: Sight, memory: Memory): Situation => ({
  desired,
  observed: { ...sight, answers: new Map(), history: [] },
  memory: withSight(memory, desired, sight),
});

/** What an action's result adds to the memory. */
function learn(memory: Memory, s: Situation, { action, result }: Entry): Memory {
  const { spec, nonce } = s.desired;
  if (action.kind === "runJob" || action.kind === "awaitJob")
    return (result as JobResult | undefined)?.installed
      ? { ...memory, installed: true, scripts: scriptsToRemember(spec, memory.scripts) }
      : memory;
  if (action.kind === "readRecord" && result && s.observed.guest)
    return withInsideRecord(memory, spec, s.observed.guest, result as never, (_, stamp) => stamp.endsWith(nonce));
  if (action.kind === "look" && action.question.about === "guests" && result && s.observed.guest)
    return { ...memory, sharedVolumes: sharedVolumesOf(result as never, s.observed.guest) };
  return memory;
}

/** The situation once a step has been taken, and the cluster looked at again. */
export function after(
  s: Situation,
  step: Exclude<Step, { kind: "done" }>,
  outcome: Pick<Entry, "result" | "error">,
  sight: Sight,
): Situation {
  const { observed, desired } = s;
  const action: Action = step.kind === "action" ? step.action : { kind: "note" };
  const said = action.kind === "look" ? undefined : (outcome.result as Partial<CommandResult & JobResult> | undefined);
  const entry = {
    rule: step.rule,
    action,
    result: outcome.result,
    error: outcome.error ?? said?.error,
    guest: observed.guest,
  };
  const hasWorked = !entry.error && said?.failure === undefined;
  // Another run of the resource may have won the race to create its container.
  const token = action.kind === "create" && sight.guest && markerIn(sight.guest.config.description)?.token;
  const known = token ? { ...s.memory, token } : s.memory;
  const memory = learn(hasWorked && action.remember ? { ...known, ...action.remember } : known, s, entry);
  const answers = new Map(hasEffect(action) ? [] : observed.answers);
  if (action.kind === "look" && hasWorked) answers.set(keyOf(action.question), outcome.result);
  // Nothing more can be done without a connection.
  const isFailure = entry.error && (!action.mayFail || entry.error.phase === "connect");
  return {
    desired,
    observed: {
      ...sight,
      answers,
      history: [...observed.history, entry],
      failedAt: observed.failedAt ?? (isFailure ? observed.history.length : undefined),
    },
    memory: sight.guest === observed.guest ? memory : withSight(memory, desired, sight),
  };
}
