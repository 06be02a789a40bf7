import { openScripts } from "../catalog";
import { ExitCode, HelperError } from "../errors";
import { commands, isOn, listContent, requireQuorum, runCommand, type Inventory } from "../proxmox";
import type { Container } from "./container";
import { locate, settledInventory } from "./locate";
import type { Operation } from "./operation";
import { prepare, requireFreeId } from "./provision";
import type { ContainerSpec, ContainerState, Memory } from "./spec";

/** `successor` is what is about to be created in its place. */
export async function remove(op: Operation, state: ContainerState, successor?: ContainerSpec): Promise<void> {
  const found = await locate(op, state, await settledInventory(op, state.node, state.ctid));
  if (!found.container) {
    if (found.takenBy === undefined) return freeVolumesOfRebuild(op, found.inventory, state);
    return op.report.warn(
      `The container is gone already. Its ID now belongs to ${found.takenBy}, which is left alone.`,
    );
  }
  const { container } = found;
  requireQuorum(container.inventory);
  if (isOn(container.guest.config.values.protection)) {
    throw new HelperError(
      ExitCode.notPermitted,
      `Container ${state.ctid} is protected in Proxmox, so it was left as it is.`,
      {
        phase: "delete",
        remedy: "Set `protection: false` and run `pulumi up` first, or switch protection off in Proxmox.",
      },
    );
  }
  if (successor) await requireCreatable(op, container, successor, state.__state);
  // Bind mounts outlive the container, so what writes to them gets to end cleanly.
  if (Object.entries(container.guest.config.current).some(([key, value]) => /^mp\d/.test(key) && value.startsWith("/")))
    await container.shutDown();
  op.report.status(`destroying container ${state.ctid}`);
  await container.destroy();
  await freeVolumesOfRebuild(op, container.inventory, state);
}

/** A replacement destroys first, so a typo in the new container's settings must show while the old one is there. */
async function requireCreatable(op: Operation, old: Container, spec: ContainerSpec, memory: Memory): Promise<void> {
  if (spec.adopt) {
    throw new HelperError(
      ExitCode.invalidInput,
      `Container ${old.ctid} was not replaced: there would be nothing left to adopt.`,
      {
        phase: "delete",
        remedy: "Remove `adopt` first.",
      },
    );
  }
  const inventory = await op.cluster.inventory();
  if (spec.settings.ctid !== old.ctid) requireFreeId(inventory, spec.settings.ctid);
  const node = spec.node ?? op.session.options.defaultNode ?? inventory.localNode;
  await prepare(
    op,
    inventory,
    node,
    spec,
    { ...memory, ready: false, actual: {}, volumes: {} },
    { guest: old.guest, isReplaced: true },
  );
  if (spec.__helper.location) await openScripts(spec.__helper.location, { githubToken: spec.settings.githubToken });
}

/** A rebuild that broke off has taken its volumes out of the config, where destroy does not see them. */
async function freeVolumesOfRebuild(
  op: Operation,
  inventory: Inventory,
  { ctid, node, __state: memory }: ContainerState,
): Promise<void> {
  const volumes = Object.values(memory.volumes);
  if (memory.installed || volumes.length === 0 || inventory.guests.has(ctid)) return;
  const shell = op.cluster.shell(inventory, node);
  const stored = await listContent(shell, node, [...new Set(volumes.map((id) => id.replace(/:.*/, "")))]);
  for (const { volid } of stored.filter((item) => item.vmid === ctid && volumes.includes(item.volid))) {
    const outcome = await runCommand(shell, op.logs.build, commands.freeVolume(volid));
    if (outcome.failure) throw outcome.toError();
  }
}
