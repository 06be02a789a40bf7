import {
  findCopies,
  guestInstallState,
  locate,
  openGuest,
  readAppVersion,
  readFiles,
  requireSameCluster,
  type Operation,
} from "../apply";
import { same, specOf, stateOf, type ContainerState, type GuestInstallState } from "../model";
import { KEPT_SETTINGS } from "../plan";
import { commands } from "../proxmox";

/** The state as the node reports it; nothing only if the container is certainly gone. */
export async function read(op: Operation, state: ContainerState): Promise<ContainerState | undefined> {
  const memory = state.__state;
  const found = await locate(op, state, await op.cluster.sharedInventory());
  if (!found.container) {
    const { restored } = findCopies(op, state, found.inventory);
    if (restored) throw restored;
    if (found.isHalfDestroyed)
      op.report.warn(
        `The container is gone, but for a lock. To free its ID, run on its node: ${commands.finishDestroyHint(state.ctid)}`,
      );
    if (found.takenBy !== undefined)
      op.report.warn(`The container is gone. Its ID now belongs to ${found.takenBy}, which is left alone.`);
    // Release 0.1.0 could leave a rebuild without a container. Its volumes wait for the next `up` or `destroy`.
    const hasVolumes = !memory.installed && Object.keys(memory.volumes).length > 0;
    return hasVolumes && !found.inventory.guests.has(state.ctid) ? state : undefined;
  }
  const { guest, inventory } = found.container;
  const [appVersion, files] = await Promise.all([
    readAppVersion(found.container, state, state.appVersion),
    readFiles(found.container, state),
  ]);
  const reported = stateOf(
    { ...specOf(state), files },
    guest,
    { ...memory, clusterId: inventory.clusterId },
    { ...state, appVersion },
  );
  const drifted = KEPT_SETTINGS.filter((key) => !same(state.settings[key], reported.settings[key]));
  if (drifted.length > 0) {
    const before = Object.fromEntries(
      drifted.flatMap((key) => (key in state.settings ? [[key, state.settings[key]]] : [])),
    );
    reported.__helper.beforeDrift = { ...before, ...state.__helper.beforeDrift };
  }
  return reported;
}

/** The state of a HelperInstall. Nothing once the container is gone or is another one, so that the next `up` installs again. */
export async function readGuestInstall(
  op: Operation,
  state: GuestInstallState,
): Promise<GuestInstallState | undefined> {
  const inventory = await op.cluster.sharedInventory();
  requireSameCluster(inventory, state);
  const container = await openGuest(op, inventory, state.ctid);
  const reported = container && guestInstallState(state, container, state.__state, state);
  return reported?.mac === state.mac ? reported : undefined;
}
