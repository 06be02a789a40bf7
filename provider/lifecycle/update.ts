import { appliedUpdateOf, borrowedBy, defined, keepReadInside, storable, withClaims } from "../model";
import type { ContainerSpec, ContainerState } from "../model";
import { plan, requireAllowed, touchesNode } from "../plan";
import { run, type Call } from "./run";

/** Applies what preview announced, and no more: other drift is reported, and waits for the next `up`. */
export async function update(call: Call, stored: ContainerState, spec: ContainerSpec): Promise<ContainerState> {
  const announced = plan(spec, stored);
  requireAllowed(announced, spec, stored);
  const known = { ...stored.__state, appliedUpdate: appliedUpdateOf(stored) };
  const memory = withClaims(known, { borrowed: borrowedBy(known.claims, stored) });
  const { ctid, node, hostname, ip, ipv6, mac, url } = stored;
  if (announced.some(touchesNode)) {
    const target = { ctid, node, token: memory.token };
    return (await run(call, {
      goal: "update",
      spec,
      stored,
      announced,
      target,
      memory: () => memory,
    })) as ContainerState;
  }
  return defined({
    ...storable(spec),
    ...{ ctid, node, hostname, ip, ipv6, mac, url },
    ...keepReadInside(spec, stored),
    __state: { ...memory, requestedNode: spec.node, unfinished: [] },
  });
}
