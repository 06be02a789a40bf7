import { buildFromBackup, buildNew, carryOut, findCopies, locate, settledInventory, vanished } from "../apply";
import type { Operation } from "../apply";
import {
  borrowedBy,
  claim,
  defined,
  findingsOf,
  freshMemory,
  storable,
  type ContainerSpec,
  type ContainerState,
} from "../model";
import { plan, requireAllowed, touchesNode } from "../plan";

/** Applies what preview announced, and no more: other drift is reported, and waits for the next `up`. */
export async function update(op: Operation, state: ContainerState, spec: ContainerSpec): Promise<ContainerState> {
  const changes = plan(spec, state);
  requireAllowed(changes, spec, state);
  const memory = defined(state.__state);
  claim(memory, { borrowed: borrowedBy(memory.claims, state) });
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
      ...findingsOf(spec, state),
      __state: { ...memory, requestedNode: spec.node, unfinished: [] },
    });
  }

  const found = await locate(op, state, await settledInventory(op, state.node, state.ctid));
  if (found.container) {
    const { clusterId } = found.container.inventory;
    return carryOut(found.container, spec, { ...memory, clusterId }, { changes, before: state });
  }
  const inventory = await op.cluster.inventory();
  const { restored } = findCopies(op, state, inventory);
  if (restored) throw restored;
  if (memory.ready || found.replacement) throw vanished(state.ctid);

  // A create or a restore broke off while there was no container.
  const node = spec.node ?? state.node;
  const isTaken = inventory.guests.has(state.ctid);
  const fresh = { ...freshMemory(spec, memory.token, memory.clusterId), volumes: isTaken ? {} : memory.volumes };
  if (!memory.isInherited)
    return buildNew(
      op,
      inventory,
      spec,
      fresh,
      { node, fixedId: isTaken ? undefined : state.ctid, mac: state.mac },
      carryOut,
    );
  const again = await buildFromBackup(op, inventory, spec, fresh, node);
  if (!again) throw vanished(state.ctid);
  return again;
}
