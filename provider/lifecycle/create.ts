import { randomBytes } from "node:crypto";
import { adopt, carryOut, createContainer, discard, findMarked, resume, settledInventory, Unfinished } from "../apply";
import type { Operation } from "../apply";
import { STATE_FORMAT, type ContainerSpec, type ContainerState, type Memory } from "../model";

export async function create(op: Operation, spec: ContainerSpec): Promise<ContainerState> {
  const wantedNode = spec.node ?? op.session.options.defaultNode;
  const inventory = await settledInventory(op, wantedNode);
  const marker = findMarked(op, inventory);
  const memory: Memory = {
    format: STATE_FORMAT,
    token: marker?.token ?? randomBytes(12).toString("hex"),
    clusterId: inventory.clusterId,
    installed: spec.app === undefined,
    ready: false,
    unfinished: ["install"],
    requestedNode: spec.node,
    pendingRestart: [],
    volumes: {},
    gpuDevices: [],
    actual: {},
  };
  if (spec.adopt) return adopt(op, spec, inventory, memory);
  if (marker) return carryOut(await resume(op, spec, marker), spec, memory);

  const { container, choices } = await createContainer(op, inventory, spec, memory, {
    node: wantedNode ?? inventory.localNode,
  });
  // Another run of this resource may have won the race to create it.
  const isOwnWork = container.token === memory.token;
  memory.token = container.token ?? memory.token;
  try {
    return await carryOut(container, spec, memory, { createdWith: isOwnWork ? choices : undefined });
  } catch (thrown) {
    // After a lost connection the install may still be running, and well.
    const discards =
      thrown instanceof Unfinished && spec.onFailure === "destroy" && isOwnWork && thrown.error.phase !== "connect";
    throw discards ? await discard(container, thrown) : thrown;
  }
}
