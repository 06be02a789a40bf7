import { carryOut, createContainer, locate, settledInventory, vanished, type Operation } from "../apply";
import { defined, storable, type ContainerSpec, type ContainerState } from "../model";
import { plan, requireAllowed, touchesNode } from "../plan";
import { parseConfig } from "../proxmox";

/** Applies what preview announced, and no more: other drift is reported, and waits for the next `up`. */
export async function update(op: Operation, state: ContainerState, spec: ContainerSpec): Promise<ContainerState> {
  const changes = plan(spec, state);
  requireAllowed(changes, spec, state);
  const memory = defined(state.__state);
  if (!changes.some(touchesNode)) {
    const { ctid, node, hostname, ip, ipv6, mac, url } = state;
    return defined({
      ...storable(spec),
      ctid,
      node,
      hostname,
      ip,
      ipv6,
      mac,
      url,
      __state: { ...memory, requestedNode: spec.node, unfinished: [] },
    });
  }

  const found = await locate(op, state, await settledInventory(op, state.node, state.ctid));
  if (found.container) {
    const { clusterId } = found.container.inventory;
    return carryOut(found.container, spec, { ...memory, clusterId }, { changes, before: state });
  }
  if (memory.ready) throw vanished(state.ctid);

  // A create or a rebuild broke off while there was no container.
  const kept = parseConfig(state.mac === undefined ? [] : [`net0: name=eth0,hwaddr=${state.mac}`]);
  const isTaken = found.takenBy !== undefined;
  const fresh = { ...memory, installed: spec.app === undefined, volumes: isTaken ? {} : memory.volumes };
  const where = { node: spec.node ?? state.node, ctid: isTaken ? undefined : state.ctid, kept };
  const { container, choices } = await createContainer(op, await op.cluster.inventory(), spec, fresh, where);
  return carryOut(container, spec, fresh, { createdWith: choices });
}
