import { ExitCode } from "../../errors";
import { scratchNotes } from "../../model";
import type { Discard } from "../../plan";
import { commands, disksIn, editConfig, hints, listContent } from "../../proxmox";
import { finishCutOff, removeHalfMade, runCommand, startOver, storagesOf } from "../../proxmox";
import type { Container } from "../container/container";
import type { Performers } from "../performer";

// The only file that may free, overwrite or roll back a disk. `next` sends these actions through plan/gates/disk-loss.ts.

const TRIES_TO_DESTROY = 4;

/** Destroys the scratch containers that were made for this token on the container's node. */
export async function removeScratch(container: Container): Promise<void> {
  const outcome = await container.attempt(commands.destroyWithNotes(scratchNotes(container.token ?? "")));
  container.op.cluster.forgetStorages();
  if (outcome.failure) throw outcome.toError();
}

/** A destroy that failed half-way has freed some volumes, and some storages refuse to free one twice. */
async function forgetFreedVolumes(container: Container): Promise<boolean> {
  const { node, config } = container.guest;
  const disks = disksIn(config).filter(({ storage, slot }) => storage !== undefined && slot in config.current);
  const stored = await listContent(container.shell, node, storagesOf(disks.map(({ id }) => id)));
  const forget = disks.filter(({ id }) => !stored.some(({ volid }) => volid === id)).map(({ slot }) => slot);
  return forget.length > 0 && !(await container.run(editConfig(container.ctid, { forget }))).failure;
}

async function destroy(container: Container): Promise<void> {
  const { op, ctid } = container;
  // A shared storage has one lock for all its volumes, so deletes that failed side by side go on one at a time.
  for (let tries = 1, queue = op.session.queue("delete", container.guest.node); ; tries++, queue = op.session.alone) {
    const outcome = await queue(() => container.attempt(commands.destroy(ctid)));
    op.cluster.forgetStorages();
    const isOurs = await container.tryReload();
    if (!isOurs && !(outcome.failure && container.inventory.guests.has(ctid))) return;
    const error = outcome.toError();
    if (!isOurs || tries === TRIES_TO_DESTROY) throw error;
    if (!(await forgetFreedVolumes(container).catch(() => false)) && error.code !== ExitCode.lockTimeout) throw error;
  }
}

export const DISCARD: Performers<Discard["kind"]> = {
  removeScratch,
  destroy,
  deleteSnapshot: (container, { name }) => container.run(commands.deleteSnapshot(container.ctid, name)),
  migrate: (container, { node, storage }) =>
    container.run(commands.migrate(container.ctid, node, storage), (guest) => guest.node === node),
  freeDetached: (container, { slots }) =>
    container.run(commands.freeDetached(container.ctid, slots)).finally(() => container.op.cluster.forgetStorages()),
  async freeVolume(container, { node, volume }) {
    const outcome = await runCommand(container.shellOn(node), container.op.logs.build, commands.freeVolume(volume));
    if (outcome.failure) throw outcome.toError();
  },
  async removeHalfMade(container, { node, ctid, volumes }) {
    const { op, sight } = container;
    const outcome = await runCommand(
      container.shellOn(node),
      op.logs.build,
      removeHalfMade(op.buildLogs, ctid, volumes),
    );
    op.passOnWarnings(outcome);
    op.cluster.forgetStorages();
    if (outcome.failure) throw outcome.toError();
    if (!sight.guest) await container.see(await op.cluster.inventory(), true);
  },
  async mendCutOff(container, mending) {
    const outcome = await container.send(finishCutOff(container.ctid, mending));
    await container.reload();
    if (outcome.failure) throw outcome.toError();
  },
  async rollBack(container, { name, localExt4 }) {
    const outcome = await container.run(commands.rollback(container.ctid, name, localExt4));
    if (outcome.failure || container.guest.config.current.lock !== undefined)
      throw outcome.toError(undefined, ExitCode.snapshot);
  },
  async startOver(container, { edit }) {
    const outcome = await container.attempt(startOver(container.ctid, edit));
    if (await container.tryReload()) throw outcome.toError();
  },
  /** Removes the one line of config that a destroy has left when it was killed near its end. */
  async finishDestroy(container) {
    const { op, ctid, inventory } = container;
    const shell = container.shellOn(inventory.guests.get(ctid)?.node ?? inventory.localNode);
    const outcome = await runCommand(shell, op.logs.build, commands.finishDestroy(ctid));
    if (outcome.failure && (await op.cluster.inventory()).guests.has(ctid))
      throw outcome.toError().with({ remedy: `Run on its node: ${hints.finishDestroy(ctid)}` });
  },
};
