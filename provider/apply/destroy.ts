import { openScripts } from "../catalog";
import { ExitCode, HelperError, toHelperError } from "../errors";
import type { ContainerSpec, ContainerState, Memory } from "../model";
import { commands, isOn, listContent, requireQuorum, runCommand, storagesOf, type Inventory } from "../proxmox";
import { prepareBlueprint } from "./blueprint";
import type { Container } from "./container";
import type { Operation } from "./operation";
import { requireFreeId } from "./provision";
import type { Unfinished } from "./unfinished";

export async function destroy(container: Container, state: ContainerState, successor?: ContainerSpec): Promise<void> {
  const { op } = container;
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
  await prepareBlueprint(
    op,
    inventory,
    node,
    spec,
    { ...memory, ready: false, actual: {}, volumes: {} },
    { guest: old.guest, isReplaced: true },
  );
  if (spec.__helper.location) await openScripts(spec.__helper.location, { githubToken: spec.settings.githubToken });
}

/** A rebuild takes the volumes out of the config for a while. If it broke off then, `pct destroy` does not see them. */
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
export async function discard(container: Container, failure: Unfinished<unknown>): Promise<Error> {
  container.op.liftTimeLimit();
  try {
    await container.liftProtection();
    await container.destroy();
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
