import { ExitCode } from "../errors";
import { distinct, isIgnored, pendingFields, same, stillWaiting } from "../model";
import { STARTS } from "./actions";
import { interruptionObstacle, requireStartable } from "./gates/stop";
import { courseOf, inScope, isFirstUp, isMadeHere, wasRunning } from "./scope";
import { every, guestOf, isRunning, last, refusal, viewOf, type Rule, type Situation } from "./situation";
import { needsToRun } from "./software/work";

/** Whether the container is to run when the call ends. */
export function shouldRun(s: Situation): boolean {
  const { spec } = s.desired;
  if (isFirstUp(s) && spec.started !== undefined) return spec.started;
  // The program of an adopted container need not say whether it runs.
  if (last(s, "create")?.action.source.archive !== undefined) return spec.started ?? true;
  if (spec.started === undefined || isIgnored(spec, "started")) return wasRunning(s);
  // One that its owner has started is stopped only once a preview has said so.
  return spec.started || (wasRunning(s) && !inScope(s, "started"));
}

export const awaitUnlock: Rule = (s) => (guestOf(s).config.current.lock ? { kind: "awaitUnlock" } : undefined);

/** Preview only guessed at what needs a restart. Proxmox's pending list says what does. */
export const noteWaiting: Rule = (s) => {
  const { pendingRestart } = s.memory;
  if (!isRunning(s)) return undefined;
  const { pending } = guestOf(s).config;
  const written = last(s, "setOptions", STARTS)?.action;
  const hasStarted = STARTS.some((kind) => last(s, kind));
  const fields = written || !hasStarted ? pendingFields(viewOf(s), courseOf(s).scope) : [];
  const known = stillWaiting(viewOf(s), distinct(pendingRestart, fields));
  const keys = pending.filter((key) => written && (key in written.set || written.remove.includes(key)));
  const waiting = known.length > 0 ? known : keys;
  return same(waiting, pendingRestart) ? undefined : { kind: "note", remember: { pendingRestart: waiting } };
};

/** Once, for all changes. */
export const restart: Rule = (s) =>
  s.memory.pendingRestart.length > 0 && (shouldRun(s) || needsToRun(s)) && !interruptionObstacle(s, "a change")
    ? { kind: "restart" }
    : undefined;

export const start: Rule = (s) => {
  if (isRunning(s) || !(shouldRun(s) || needsToRun(s))) return undefined;
  // A stop of ours has been through this already.
  if (!isMadeHere(s) && every(s, "stop").length === 0) requireStartable(s, "So the container was not started.");
  return { kind: "start" };
};

/** A change that Proxmox fails to apply at a start stays pending, and the start succeeds without it. */
export const requireNothingStuck: Rule = (s) => {
  const { ctid, node } = guestOf(s);
  const stuck = isRunning(s) && s.memory.pendingRestart.length === 0 ? pendingFields(viewOf(s), courseOf(s).scope) : [];
  if (stuck.length === 0) return undefined;
  throw refusal(
    ExitCode.general,
    `Proxmox could not apply ${stuck.join(", ")}, which stays pending.`,
    `The log of the container's last start in Proxmox says why. \`pct pending ${ctid}\` on node ${node} lists what waits.`,
    "update",
  );
};

export const awaitAddress: Rule = (s) =>
  isRunning(s) && !last(s, "awaitAddress", STARTS) && (shouldRun(s) || needsToRun(s))
    ? { kind: "awaitAddress" }
    : undefined;

/** Not one that somebody else has started meanwhile, as a backup in stop mode does. */
export const stopAtEnd: Rule = (s) =>
  isRunning(s) && !shouldRun(s) && (last(s, "start") || inScope(s, "started"))
    ? { kind: "stop", reason: "its end" }
    : undefined;
