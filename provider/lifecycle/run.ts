import { randomBytes } from "node:crypto";
import { reconcile, type ClusterAccess, type Operation, type Target } from "../apply";
import type { ContainerState, Memory } from "../model";
import { stateAfter, type Desired, type Sight, type Situation } from "../plan";
import { Unfinished } from "./unfinished";

/** One of Pulumi's calls, with its way to the cluster. */
export interface Call {
  op: Operation;
  access: ClusterAccess;
}

export const randomToken = (): string => randomBytes(12).toString("hex");

export interface Order extends Omit<Desired, "nonce" | "run" | "announced"> {
  announced?: Desired["announced"];
  target: Target;
  memory(sight: Sight): Memory;
  /** Default: the state as it is. */
  finish?(state: ContainerState, situation: Situation): ContainerState;
}

/** Runs the reconciler. A failure after which the container exists, or may, carries the state that Pulumi must keep. */
export async function run(
  { op, access }: Call,
  { target, memory, finish, ...wish }: Order,
): Promise<ContainerState | undefined> {
  const driver = await access.open(op, target);
  const desired = { announced: [], ...wish, nonce: randomToken(), run: op.session.facts };
  const { situation, error } = await reconcile(driver, desired, memory(driver.sight));
  const found = desired.goal === "delete" ? undefined : stateAfter(situation);
  const state = found && finish ? finish(found, situation) : found;
  if (!error) return state;
  if (!state) throw error;
  const { ctid, __state } = state;
  if (desired.goal === "install")
    throw new Unfinished(error.with({ container: String(ctid) }), `${ctid}/${__state.token}`, state);
  throw new Unfinished(error.with({ container: `${op.owner.resource} (${ctid})` }), __state.token, state);
}
