import { borrowedBy, type ContainerSpec, type ContainerState, type Memory } from "../model";
import type { Inventory } from "../proxmox";
import { findArchive } from "./archives";
import { carryOut, type Progress } from "./carry-out";
import type { Container } from "./container";
import { discard } from "./destroy";
import type { Operation } from "./operation";
import { createContainer, type Placement } from "./provision";
import { restore } from "./restore";
import { Unfinished } from "./unfinished";

/** Makes the container from a template, and brings it up. */
export async function buildNew(
  op: Operation,
  inventory: Inventory,
  spec: ContainerSpec,
  memory: Memory,
  where: Placement,
  finish = carryOutOrDiscard,
): Promise<ContainerState> {
  const { container, choices } = await createContainer(op, inventory, spec, memory, where);
  // Another run of this resource may have won the race to create it.
  if (container.token === memory.token) return finish(container, spec, memory, { createdWith: choices });
  return carryOut(container, spec, { ...memory, token: container.token ?? memory.token });
}

/** For a container that this create has made: under `onFailure: "destroy"` a failure takes it away again. */
export async function carryOutOrDiscard(
  container: Container,
  spec: ContainerSpec,
  memory: Memory,
  progress?: Progress,
): Promise<ContainerState> {
  try {
    return await carryOut(container, spec, memory, progress);
  } catch (thrown) {
    // After a lost connection the install may still be running, and well.
    const discards = thrown instanceof Unfinished && spec.onFailure === "destroy" && thrown.error.phase !== "connect";
    throw discards ? await discard(container, thrown, borrowedBy(memory.claims, spec)) : thrown;
  }
}

/** Restores the backup that `restoreFrom` means, and brings it up. Nothing if there is none to restore. */
export async function buildFromBackup(
  op: Operation,
  inventory: Inventory,
  spec: ContainerSpec,
  memory: Memory,
  node: string,
): Promise<ContainerState | undefined> {
  const archive = await findArchive(op, inventory, node, spec);
  if (!archive) {
    if (spec.restoreFrom !== undefined)
      op.report.info(`Storage ${spec.backupTo} has no backup of this resource, so none is restored.`);
    return undefined;
  }
  const container = await restore(op, inventory, spec, memory, { node, archive });
  // The program of an adopted container need not say whether it runs.
  return carryOut(container, spec, memory, { runsByDefault: true });
}
