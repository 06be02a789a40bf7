import type { InsideRecord } from "../install";
import { same, sharedVolumesOf, specOf, stateOf, withInsideRecord } from "../model";
import type { ContainerSpec, ContainerState, GuestInstallState, InstallMemory } from "../model";
import { absenceOf, findCopies, isHalfMade, KEPT_SETTINGS, requireSameCluster } from "../plan";
import { hints, type Guest, type Inventory } from "../proxmox";
import { guestInstallState } from "./install";
import type { Call } from "./run";

/** A refresh compares the files themselves, so their stamp needs no second look. */
const withRecord = <Known extends InstallMemory>(
  memory: Known,
  spec: ContainerSpec,
  guest: Guest,
  record?: InsideRecord,
): Known => (record ? withInsideRecord(memory, spec, guest, record, (name) => name === "files") : memory);

/** What is left of the state of a container that is not there. */
function whatIsLeft({ op }: Call, state: ContainerState, all: Inventory): ContainerState | undefined {
  // A power cut in its first create. The next `up` or `destroy` removes that, if it is ours.
  if (!state.__state.ready && isHalfMade(all, state.ctid)) return state;
  const { isHalfDestroyed, takenBy } = absenceOf(all, state);
  const { restored, warnings } = findCopies(all, state, op.session.facts);
  if (restored) throw restored;
  for (const warning of warnings) op.report.warn(warning);
  if (isHalfDestroyed)
    op.report.warn(
      `The container is gone, but for a lock. To free its ID, run on its node: ${hints.finishDestroy(state.ctid)}`,
    );
  if (takenBy !== undefined)
    op.report.warn(`The container is gone. Its ID now belongs to ${takenBy}, which is left alone.`);
  // Release 0.1.0 could leave a rebuild without a container. Its volumes wait for the next `up` or `destroy`.
  const hasVolumes = !state.__state.installed && Object.keys(state.__state.volumes).length > 0;
  return hasVolumes && !all.guests.has(state.ctid) ? state : undefined;
}

/** The state as the node reports it; nothing only if the container is certainly gone. */
export async function read(call: Call, state: ContainerState): Promise<ContainerState | undefined> {
  const { ctid, __state: known } = state;
  const found = await call.access.refresh(call.op, { ctid, token: known.token }, state);
  const { guest, inventory, record, appVersion, files } = found;
  if (!guest) return whatIsLeft(call, state, inventory);
  const spec = { ...specOf(state), files };
  const memory = {
    ...withRecord(known, spec, guest, record),
    clusterId: inventory.clusterId,
    sharedVolumes: sharedVolumesOf(inventory, guest),
  };
  const reported = stateOf(spec, guest, memory, { ...state, appVersion });
  const drifted = KEPT_SETTINGS.filter((key) => !same(state.settings[key], reported.settings[key]));
  if (drifted.length > 0) {
    const before = Object.fromEntries(
      drifted.flatMap((key) => (key in state.settings ? [[key, state.settings[key]]] : [])),
    );
    reported.__helper.beforeDrift = { ...before, ...state.__helper.beforeDrift };
  }
  if (reported.started !== state.started) reported.__helper.startedBeforeDrift ??= state.started;
  return reported;
}

/** The state of a HelperInstall. Nothing once the container is gone or is another one, so that the next `up` installs again. */
export async function readGuestInstall(
  { op, access }: Call,
  state: GuestInstallState,
): Promise<GuestInstallState | undefined> {
  const { ctid, __state: memory } = state;
  const { inventory, guest, record } = await access.refresh(op, { ctid }, state as ContainerState);
  requireSameCluster(inventory, state);
  const reported = guest && guestInstallState(state, guest, withRecord(memory, state, guest, record), state);
  return reported?.mac === state.mac ? reported : undefined;
}
