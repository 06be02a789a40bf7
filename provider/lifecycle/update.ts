import { ExitCode, HelperError } from "../errors";
import { parseConfig } from "../proxmox";
import { vanished } from "./container";
import { converge, make } from "./create";
import { describeChanges } from "./describe";
import { defined } from "./fields";
import { locate, settledInventory } from "./locate";
import { storable } from "./observe";
import type { Operation } from "./operation";
import type { Change } from "./change";
import { plan } from "./plan";
import type { ContainerSpec, ContainerState } from "./spec";

/** Stops a plan that holds a change which must not be made. */
export function requireAllowed(changes: readonly Change[], spec: ContainerSpec, state: ContainerState): void {
  const refused = changes.filter(({ effect }) => effect === "refused");
  if (refused.length === 0) return;
  throw new HelperError(
    ExitCode.invalidInput,
    `Container ${state.ctid} cannot be changed like this:\n${describeChanges(refused, spec, state)}`,
    {
      phase: "settings",
      remedy: "Nothing was changed.",
    },
  );
}

/** Applies what preview announced, and no more: other drift is reported, and waits for the next `up`. */
export async function update(op: Operation, state: ContainerState, spec: ContainerSpec): Promise<ContainerState> {
  const changes = plan(spec, state);
  requireAllowed(changes, spec, state);
  const memory = defined(state.__state);
  if (changes.every(({ effect }) => effect === "none")) {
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
  if (found.container)
    return converge(
      found.container,
      spec,
      { ...memory, clusterId: found.container.inventory.clusterId },
      changes,
      state,
    );
  if (memory.ready) throw vanished(state.ctid);

  // A create or a rebuild broke off while there was no container.
  const kept = parseConfig(state.mac === undefined ? [] : [`net0: name=eth0,hwaddr=${state.mac}`]);
  const isTaken = found.takenBy !== undefined;
  const fresh = { ...memory, installed: spec.app === undefined, volumes: isTaken ? {} : memory.volumes };
  const where = { node: spec.node ?? state.node, ctid: isTaken ? undefined : state.ctid, kept };
  const { container, choices } = await make(op, await op.cluster.inventory(), spec, fresh, where);
  return converge(container, spec, fresh, [], undefined, choices);
}
