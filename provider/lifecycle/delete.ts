import {
  backUp,
  checkStorages,
  destroy,
  findCopies,
  finishDestroy,
  freeVolumesOfRebuild,
  locate,
  makeWayFor,
  misfits,
  requireDeletable,
  settledInventory,
} from "../apply";
import type { Operation } from "../apply";
import { borrowedBy, type ContainerSpec, type ContainerState } from "../model";

/** `successor` is what is about to be created in its place, if this is the first half of a replacement. */
export async function remove(op: Operation, state: ContainerState, successor?: ContainerSpec): Promise<void> {
  const found = await locate(op, state, await settledInventory(op, state.node, state.ctid));
  if (found.container) {
    const { container } = found;
    if (successor) return makeWayFor(successor, container, state);
    requireDeletable(container);
    const retired = await checkStorages(container);
    if (state.backupTo !== undefined) await backUp(container, state.backupTo, "delete");
    return destroy(container, await op.cluster.surroundings(state.ctid), {
      retired,
      borrowed: borrowedBy(state.__state.claims, state),
    });
  }

  const { inventory, replacement, takenBy } = found;
  if (replacement) {
    if (successor && misfits(replacement, inventory.config(state.ctid), successor).length === 0) return;
    // No state has ever held it, so nothing in it is worth a backup.
    const unheld = { ...state, backupTo: undefined, __state: { ...state.__state, token: replacement.token } };
    return remove(op, unheld, successor && { ...successor, backupTo: undefined });
  }
  if (found.isHalfDestroyed) return finishDestroy(op, inventory, state.ctid);
  const { restored } = findCopies(op, state, await op.cluster.sharedInventory());
  if (restored && successor) throw restored;
  if (restored) op.report.warn(`${restored.problem} That one is left alone.`);
  if (takenBy === undefined) return freeVolumesOfRebuild(op, inventory, state);
  op.report.warn(`The container is gone already. Its ID now belongs to ${takenBy}, which is left alone.`);
}
