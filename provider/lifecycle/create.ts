import { randomBytes } from "node:crypto";
import {
  adopt,
  buildFromBackup,
  buildNew,
  carryOut,
  carryOutOrDiscard,
  findExisting,
  resume,
  settledInventory,
} from "../apply";
import type { Operation } from "../apply";
import { freshMemory, type ContainerSpec, type ContainerState } from "../model";

/** `replacedId` is the ID of the resource's last container, if this run has deleted one. */
export async function create(op: Operation, spec: ContainerSpec, replacedId?: number): Promise<ContainerState> {
  const wantedNode = spec.node ?? op.session.options.defaultNode;
  const inventory = await settledInventory(op, wantedNode);
  const node = wantedNode ?? inventory.localNode;
  const memory = freshMemory(spec, randomBytes(12).toString("hex"), inventory.clusterId);
  const restore = async (): Promise<ContainerState | undefined> =>
    replacedId === undefined ? buildFromBackup(op, inventory, spec, memory, node) : undefined;

  if (spec.adopt) {
    const restored = inventory.guests.has(spec.settings.ctid ?? 0) ? undefined : await restore();
    return restored ?? adopt(op, spec, inventory, memory);
  }
  const marker = findExisting(op, inventory, spec);
  if (!marker) return (await restore()) ?? buildNew(op, inventory, spec, memory, { node, preferredId: replacedId });
  const container = await resume(op, memory, marker);
  return marker.stage === "replacing" ? carryOutOrDiscard(container, spec, memory) : carryOut(container, spec, memory);
}
