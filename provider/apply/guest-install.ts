import { ExitCode, HelperError, toHelperError } from "../errors";
import { fingerprint, GUEST_KEYS, guestKeysAtCreation, hostNeeds } from "../install";
import { defined, STATE_FORMAT, storable, updateFingerprint, whereaboutsOf } from "../model";
import type { GuestInstallSpec, GuestInstallState, InstallMemory, Whereabouts } from "../model";
import { planGuestInstall } from "../plan";
import { requireOnNode, type Inventory } from "../proxmox";
import { Container } from "./container";
import { checkHealth } from "./health";
import { Installation } from "./installation";
import { requireSameCluster } from "./locate";
import type { Operation } from "./operation";
import { Snapshots } from "./snapshots";
import { Unfinished } from "./unfinished";
import { NO_SNAPSHOT } from "./update-guard";

// HelperInstall: software in a container that something else made. Its config, run state and disks are not ours.

export async function openGuest(op: Operation, inventory: Inventory, ctid: number): Promise<Container | undefined> {
  return inventory.guests.get(ctid)?.type === "lxc"
    ? new Container(op, inventory, await op.cluster.guest(inventory, ctid))
    : undefined;
}

export function guestInstallState(
  spec: GuestInstallSpec,
  container: Container,
  memory: InstallMemory,
  before?: Whereabouts,
): GuestInstallState {
  return defined({ ...storable(spec), ...whereaboutsOf(container.guest, spec, before), __state: memory });
}

/** Creates the resource, or with `state` updates it. */
export async function applyGuestInstall(
  op: Operation,
  spec: GuestInstallSpec,
  state?: GuestInstallState,
): Promise<GuestInstallState> {
  const inventory = await op.cluster.inventory({ ctid: spec.ctid, withRuntime: true });
  if (state) requireSameCluster(inventory, state);
  const container = await openGuest(op, inventory, spec.ctid);
  const fail = (code: number, problem: string, remedy: string): HelperError =>
    new HelperError(code, problem, { phase: "preflight", remedy });
  if (!container)
    throw fail(ExitCode.missingInput, `There is no container ${spec.ctid}.`, "Check `ctid`, or run `pulumi refresh`.");
  if (state && whereaboutsOf(container.guest, spec).mac !== state.mac) {
    throw fail(
      ExitCode.idInUse,
      `Container ${spec.ctid} has another MAC than the one that was installed into.`,
      "If it is the right one, run `pulumi refresh`, then `pulumi up`.",
    );
  }
  if (!container.isRunning)
    throw fail(ExitCode.notRunning, `Container ${spec.ctid} is not running.`, "Start it, then run `pulumi up` again.");

  const fields = state
    ? planGuestInstall(spec, state).flatMap(({ field, effect }) => (effect === "none" ? [] : [field]))
    : ["install"];
  const isFirst = fields.includes("install");
  // Not random: a run that was killed before it had any state must find its record again.
  const token = fingerprint(spec.__helper.urn).slice(0, 24);
  const first = { format: STATE_FORMAT, token, clusterId: inventory.clusterId, installed: spec.app === undefined };
  const memory: InstallMemory = { ...first, ...state?.__state, unfinished: fields };
  if (spec.app !== undefined && !memory.installed)
    await requireOnNode(container.shell, container.guest.node, { paths: [], sysctl: hostNeeds(spec.app).sysctl });
  try {
    await container.awaitAddress();
    await install(container, spec, memory, fields, isFirst);
    if (isFirst) memory.appliedUpdate = updateFingerprint(spec, memory.token);
    return guestInstallState(spec, container, { ...memory, unfinished: [] }, state);
  } catch (thrown) {
    const error = toHelperError(thrown, "install").with({ container: String(spec.ctid) });
    throw new Unfinished(error, `${spec.ctid}/${memory.token}`, guestInstallState(spec, container, memory, state));
  }
}

/** The container may hold data that is not ours, so it is never rebuilt or rolled back: the snapshot is the user's to use. */
async function install(
  container: Container,
  spec: GuestInstallSpec,
  memory: InstallMemory,
  fields: string[],
  isFirst: boolean,
): Promise<void> {
  const installation = new Installation(container, spec, memory);
  const guestKeys = [
    ...GUEST_KEYS.filter((key) => fields.includes(key)),
    ...(isFirst ? guestKeysAtCreation(spec.settings) : []),
  ];
  const work = {
    guestKeys,
    steps: (isFirst && spec.steps !== undefined) || fields.includes("steps"),
    update: !isFirst && fields.includes("update") && spec.update !== undefined,
  };
  await installation.attach();
  const snapshots = new Snapshots(container, "install", memory.token);
  if (!memory.installed && !(await snapshots.take())) container.op.report.warn(NO_SNAPSHOT);
  try {
    if (installation.isDue(work) && (await installation.run(work, true)).tainted) {
      container.op.report.warn("The installer had broken off earlier, and ran again over what it left. Check the app.");
    }
  } catch (thrown) {
    throw memory.installed ? thrown : snapshots.withRollback(toHelperError(thrown, "install"));
  }
  await snapshots.dropAll();
  if (isFirst) await checkHealth(container, spec);
}
