import { setImmediate as nextTurn } from "node:timers/promises";

let lastTurn: Promise<unknown> = Promise.resolve();

/**
 * Gives each caller its value in a turn of the event loop of its own, in order. All at once, the SDK would convert every
 * resource of the stack before it sent the first, and only that one makes Pulumi start the provider.
 */
export function inTurn<Value>(value: Value): Promise<Value> {
  const turn = lastTurn.then(() => nextTurn(value));
  lastTurn = turn;
  return turn;
}
