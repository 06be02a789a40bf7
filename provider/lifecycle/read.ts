import { same } from "./fields";
import { locate } from "./locate";
import { stateOf } from "./observe";
import type { Operation } from "./operation";
import { specOf, type ContainerState } from "./spec";

/** The state as the node reports it; nothing only if the container is certainly gone. */
export async function read(op: Operation, state: ContainerState): Promise<ContainerState | undefined> {
  const memory = state.__state;
  const found = await locate(op, state, await op.cluster.sharedInventory());
  if (!found.container) {
    if (found.takenBy !== undefined)
      op.report.warn(`The container is gone. Its ID now belongs to ${found.takenBy}, which is left alone.`);
    // The volumes of a rebuild that broke off wait for the next `up` or `destroy`.
    return !memory.installed && found.takenBy === undefined && Object.keys(memory.volumes).length > 0
      ? state
      : undefined;
  }
  const { guest, inventory } = found.container;
  const reported = stateOf(specOf(state), guest, { ...memory, clusterId: inventory.clusterId }, state);
  const drifted = (["cpu", "ram", "disk"] as const).filter((key) => !same(state.settings[key], reported.settings[key]));
  if (drifted.length > 0) {
    const before = Object.fromEntries(
      drifted.flatMap((key) => (key in state.settings ? [[key, state.settings[key]]] : [])),
    );
    reported.__helper.beforeDrift = { ...before, ...state.__helper.beforeDrift };
  }
  return reported;
}
