import { destroy, freeVolumesOfRebuild, locate, settledInventory, type Operation } from "../apply";
import type { ContainerSpec, ContainerState } from "../model";

/** `successor` is what is about to be created in its place, if this is the first half of a replacement. */
export async function remove(op: Operation, state: ContainerState, successor?: ContainerSpec): Promise<void> {
  const found = await locate(op, state, await settledInventory(op, state.node, state.ctid));
  if (found.container) return destroy(found.container, state, successor);
  if (found.takenBy === undefined) return freeVolumesOfRebuild(op, found.inventory, state);
  op.report.warn(`The container is gone already. Its ID now belongs to ${found.takenBy}, which is left alone.`);
}
