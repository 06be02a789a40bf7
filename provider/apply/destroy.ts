import { ExitCode, HelperError, toHelperError } from "../errors";
import { mountsIn, type ContainerState } from "../model";
import { commands, disksIn, editConfig, isOn, listContent, requireQuorum, runCommand, storagesOf } from "../proxmox";
import type { Guest, Inventory, Surroundings, Volume } from "../proxmox";
import type { Container } from "./container";
import type { Operation } from "./operation";
import { removeScratch } from "./new-disks";
import type { Unfinished } from "./unfinished";

const TRIES_TO_DESTROY = 4;

export function requireDeletable({ inventory, guest, ctid }: Container): void {
  requireQuorum(inventory);
  if (!isOn(guest.config.values.protection)) return;
  throw new HelperError(ExitCode.notPermitted, `Container ${ctid} is protected in Proxmox, so it was left as it is.`, {
    phase: "delete",
    remedy: "Set `protection: false` and run `pulumi up` first, or switch protection off in Proxmox.",
  });
}

/**
 * Proxmox frees one disk after another, and gives up at the first that it cannot reach. So this throws for a storage
 * that is offline, and gives those that no longer exist, whose volumes can only be forgotten.
 */
export async function checkStorages({ op, inventory, guest }: Container): Promise<string[]> {
  const disks = disksIn(guest.config);
  const names = storagesOf(disks.map(({ id }) => id));
  if (names.length === 1 && inventory.storageTypes.has(names[0] ?? "")) return [];
  const { storages } = await op.cluster.facts(inventory, guest.node);
  const offline = disks.find(({ storage }) => storages.some(({ name, active }) => name === storage && !active));
  if (offline) {
    const problem = `Container ${guest.ctid} was left as it is: the storage of ${offline.id} is disabled or offline.`;
    throw new HelperError(ExitCode.storageOffline, problem, {
      phase: "delete",
      remedy: `Bring it back. Or leave that volume on it, by running on node ${guest.node}: sed -i '/^${offline.slot}:/d' /etc/pve/lxc/${guest.ctid}.conf`,
    });
  }
  const retired = names.filter((name) => !storages.some((storage) => storage.name === name));
  for (const { id, storage = "" } of disks)
    if (retired.includes(storage))
      op.report.warn(`The storage of ${id} no longer exists, so that volume is not deleted.`);
  return retired;
}

/** Takes volumes out of the config without deleting them. False if there were none. */
async function forgetVolumes(container: Container, isLost: (volume: Volume) => boolean): Promise<boolean> {
  const slotsIn = ({ config }: Guest): string[] =>
    disksIn(config).flatMap((disk) =>
      disk.storage !== undefined && isLost(disk) && disk.slot in config.current ? [disk.slot] : [],
    );
  if (slotsIn(container.guest).length === 0) return false;
  await container.change((guest) =>
    slotsIn(guest).length > 0 ? editConfig(guest.ctid, { forget: slotsIn(guest) }) : undefined,
  );
  return true;
}

/** A destroy that failed half-way has freed some volumes, and some storages refuse to free one twice. */
async function forgetFreedVolumes(container: Container): Promise<boolean> {
  const { node, config } = container.guest;
  const stored = await listContent(container.shell, node, storagesOf(disksIn(config).map(({ id }) => id)));
  return forgetVolumes(container, ({ id }) => !stored.some(({ volid }) => volid === id));
}

/** The volumes that a destroy must not try to delete. */
export interface Spared {
  /** The storages that `checkStorages` gave. */
  retired: readonly string[];
  borrowed: readonly string[];
}

export const isSpared = ({ retired, borrowed }: Spared, { id, storage = "" }: Volume): boolean =>
  retired.includes(storage) || borrowed.includes(id);

export async function destroy(container: Container, surroundings: Surroundings, spared: Spared): Promise<void> {
  const { op, ctid } = container;
  if (surroundings.names.length > 0) op.report.warn(`Container ${ctid} goes with ${surroundings.names.join(", ")}.`);
  // What writes to a bind gets to end cleanly. Under HA, `--force` would only ask for a stop, and free the disks at once.
  const hasBind = mountsIn(container.guest.config.current).some(({ volume }) => volume.storage === undefined);
  if (hasBind || spared.borrowed.length > 0 || surroundings.isUnderHa) await container.shutDown();
  await removeScratch(container);
  await forgetVolumes(container, (volume) => isSpared(spared, volume));
  const pending = disksIn(container.guest.config).find(({ id }) => spared.borrowed.includes(id));
  if (pending) {
    throw new HelperError(
      ExitCode.notPermitted,
      `Container ${ctid} was not destroyed: ${pending.id} would go with it.`,
      {
        phase: "delete",
        remedy: `Drop that pending change on node ${container.guest.node}: pct set ${ctid} --revert ${pending.slot}`,
      },
    );
  }
  op.report.status(`destroying container ${ctid}`);
  // A shared storage has one lock for all its volumes, so deletes that failed side by side go on one at a time.
  for (let tries = 1, queue = op.session.queue("delete", container.guest.node); ; tries++, queue = op.session.alone) {
    try {
      return await queue(() => container.destroy());
    } catch (error) {
      const hasRun = error instanceof HelperError && error.command !== undefined && error.phase === "delete";
      if (!hasRun || tries === TRIES_TO_DESTROY || !(await container.tryReload())) throw error;
      const hasForgotten = await forgetFreedVolumes(container).catch(() => false);
      if (!hasForgotten && error.code !== ExitCode.lockTimeout) throw error;
    }
  }
}

/** Removes the one line of config that a destroy has left when it was killed near its end. */
export async function finishDestroy(op: Operation, inventory: Inventory, ctid: number): Promise<void> {
  const shell = op.cluster.shell(inventory, inventory.guests.get(ctid)?.node ?? inventory.localNode);
  const outcome = await runCommand(shell, op.logs.build, commands.finishDestroy(ctid));
  if (outcome.failure && (await op.cluster.inventory()).guests.has(ctid))
    throw outcome.toError().with({ remedy: `Run on its node: ${commands.finishDestroyHint(ctid)}` });
}

/** Release 0.1.0 rebuilt by destroying the container. If that broke off, its volumes are in no config. */
export async function freeVolumesOfRebuild(
  op: Operation,
  inventory: Inventory,
  { ctid, node, __state: memory }: ContainerState,
): Promise<void> {
  const volumes = Object.values(memory.volumes);
  if (memory.installed || volumes.length === 0 || inventory.guests.has(ctid)) return;
  const shell = op.cluster.shell(inventory, node);
  const stored = await listContent(shell, node, storagesOf(volumes));
  for (const { volid } of stored.filter((item) => item.vmid === ctid && volumes.includes(item.volid))) {
    const outcome = await runCommand(shell, op.logs.build, commands.freeVolume(volid));
    if (outcome.failure) throw outcome.toError();
  }
}

/** Destroys a container that this run made and could not finish, as `onFailure: "destroy"` asks. Gives the error to throw. */
export async function discard(
  container: Container,
  failure: Unfinished<unknown>,
  borrowed: readonly string[],
): Promise<Error> {
  container.op.liftTimeLimit();
  try {
    await container.liftProtection();
    await destroy(container, { isUnderHa: false, names: [] }, { retired: [], borrowed });
  } catch (thrown) {
    container.op.report.warn(
      `The container could not be destroyed, and stays in the state.\n${toHelperError(thrown, "delete").message}`,
    );
    return failure;
  }
  const { error } = failure;
  return error.with({
    problem: `${error.problem} The container was destroyed, as \`onFailure\` asks; the log is kept.`,
  });
}
