import { isInNoState, ownDescription, readMarker, requireKnownFormat, withMarker } from "../model";
import type { Marker, Memory } from "../model";
import { commands } from "../proxmox";
import { Container } from "./container";
import type { Operation } from "./operation";
import { inheritedMemory } from "./ownership";
import { finishReplacement } from "./replace";

/** Takes up a container that has this resource's marker and is not in its state. `memory` learns what it is. */
export async function resume(op: Operation, memory: Memory, marker: Marker): Promise<Container> {
  requireKnownFormat(marker);
  const { ctid, token } = marker;
  const inventory = await op.cluster.inventory({ ctid, withRuntime: true });
  const container = new Container(op, inventory, await op.cluster.guest(inventory, ctid), token);
  Object.assign(memory, isInNoState(marker) && !marker.restored ? { token } : inheritedMemory(marker));

  if (marker.stage === "replacing") await finishReplacement(container, marker);
  else op.report.info(`Container ${ctid} has this resource's marker already. Going on with it.`);
  // A restored copy still names the ID of its original.
  await container.change(({ config: { description } }) =>
    readMarker(description, ctid)
      ? undefined
      : commands.set(ctid, { description: withMarker(description, marker, ownDescription(description)) }),
  );
  return container;
}
