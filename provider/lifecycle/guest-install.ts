import { ExitCode, HelperError, toHelperError } from "../errors";
import { fingerprint, GUEST_KEYS, guestKeysAtCreation, hostNeeds } from "../install";
import { requireOnNode, type Inventory } from "../proxmox";
import { Container } from "./container";
import { defined, same } from "./fields";
import { Installation } from "./installation";
import { requireSameCluster } from "./locate";
import { storable, whereaboutsOf } from "./observe";
import type { Operation } from "./operation";
import type { Change } from "./change";
import { planInstall, updateFingerprint, withUnfinished } from "./plan-install";
import { STATE_FORMAT, type InstallMemory, type InstallSpec, type Whereabouts } from "./spec";
import { Unfinished } from "./unfinished";

// HelperInstall: software in a container that something else made. Its config, run state and disks are not ours.

export interface GuestInstallSpec extends InstallSpec {
  ctid: number;
}

export type GuestInstallState = GuestInstallSpec & Whereabouts & { __state: InstallMemory };

export function planGuestInstall(spec: GuestInstallSpec, state: GuestInstallState): Change[] {
  const changes = planInstall(spec, state, state.__state);
  if (spec.ctid !== state.ctid)
    changes.push({
      field: "ctid",
      effect: "replace",
      why: "installs into the other container, and leaves this one as it is",
    });
  else if (spec.app !== state.app)
    changes.push({
      field: "app",
      effect: "refused",
      why: "one app cannot be installed over another. Make a new container for it",
    });
  const named = (key: (typeof GUEST_KEYS)[number]): boolean => !same(spec.settings[key], state.settings[key]);
  changes.push(
    ...GUEST_KEYS.filter(named).map((field): Change => ({ field, effect: "live", why: "applied while it runs" })),
  );
  if (!same(spec.settings, state.settings) || spec.__helper.urn !== state.__helper.urn)
    changes.push({ field: "options", effect: "none", why: "" });
  return withUnfinished(changes, spec, state.__state);
}

async function open(op: Operation, inventory: Inventory, ctid: number): Promise<Container | undefined> {
  return inventory.guests.get(ctid)?.type === "lxc"
    ? new Container(op, inventory, await op.cluster.guest(inventory, ctid))
    : undefined;
}

function stateOf(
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
  const container = await open(op, inventory, spec.ctid);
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
    return stateOf(spec, container, { ...memory, unfinished: [] }, state);
  } catch (thrown) {
    const error = toHelperError(thrown, "install").with({ container: String(spec.ctid) });
    throw new Unfinished(error, `${spec.ctid}/${memory.token}`, stateOf(spec, container, memory, state));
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
  const name = `helper-install-${memory.token.slice(0, 12)}`;
  const snapshot = memory.installed ? undefined : await installation.snapshot(name);
  try {
    if (installation.isDue(work) && (await installation.run(work, true)).tainted) {
      container.op.report.warn("The installer had broken off earlier, and ran again over what it left. Check the app.");
    }
  } catch (thrown) {
    throw snapshot === undefined || memory.installed
      ? thrown
      : installation.withRollback(toHelperError(thrown, "install"), snapshot);
  }
  await installation.dropSnapshot(name);
}

/** Nothing once the container is gone or is another one, so that the next `up` installs again. */
export async function readGuestInstall(
  op: Operation,
  state: GuestInstallState,
): Promise<GuestInstallState | undefined> {
  const inventory = await op.cluster.sharedInventory();
  requireSameCluster(inventory, state);
  const container = await open(op, inventory, state.ctid);
  const reported = container && stateOf(state, container, state.__state, state);
  return reported?.mac === state.mac ? reported : undefined;
}
