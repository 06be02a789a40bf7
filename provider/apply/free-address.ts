import { ExitCode, HelperError } from "../errors";
import { addressesOf, isStatic, readMarker, withoutPrefix } from "../model";
import { answeringAddresses, describeGuest, parseProperties, type Inventory, type Properties } from "../proxmox";
import type { Operation } from "./operation";

const PINGS_AT_ONCE = 8;

/** The interfaces that other guests' configs give a fixed address. A VM has those from cloud-init. */
function* heldAddresses(
  inventory: Inventory,
  ownId: number | undefined,
): Generator<{ id: number; address: string; net: Properties }> {
  for (const id of inventory.guests.keys()) {
    if (id === ownId) continue;
    for (const [key, value] of Object.entries(inventory.config(id).values)) {
      const net = /^(net|ipconfig)\d/.test(key) ? parseProperties(value) : {};
      if (isStatic(net.ip)) yield { id, address: withoutPrefix(net.ip), net };
    }
  }
}

export function otherHolders(inventory: Inventory, ownId: number, address: string): number[] {
  return [...heldAddresses(inventory, ownId)]
    .filter((held) => held.address === withoutPrefix(address))
    .map(({ id }) => id);
}

/** Throws if another guest has the address. One that this run gives another address does not count, so two can swap. */
export function requireFreeAddress(
  op: Operation,
  inventory: Inventory,
  ownId: number | undefined,
  wanted: Properties,
): void {
  if (!isStatic(wanted.ip)) return;
  for (const { id, address, net } of heldAddresses(inventory, ownId)) {
    const isSameNetwork = net.bridge === undefined || (net.bridge === wanted.bridge && net.tag === wanted.tag);
    const entry = inventory.guests.get(id);
    if (address !== withoutPrefix(wanted.ip) || !isSameNetwork || !entry) continue;
    const marker = readMarker(inventory.config(id).description, id);
    if (marker && op.session.identities.namesAddressOf(marker)) continue;
    throw new HelperError(ExitCode.network, `The address ${address} belongs to ${describeGuest(inventory, entry)}.`, {
      phase: "preflight",
      remedy: "Set `net` to another address, or take it from that guest first.",
    });
  }
}

/** The first address that no config holds and that answers no ping, after `skip` such ones. */
export async function pickAddress(
  op: Operation,
  inventory: Inventory,
  node: string,
  range: string,
  gateway?: string,
  skip = 0,
): Promise<string> {
  const { reserved, identities } = op.session;
  const held = new Set([gateway, ...[...heldAddresses(inventory, undefined)].map(({ address }) => address)]);
  const isOpen = (address: string): boolean =>
    !held.has(withoutPrefix(address)) && !identities.isNamed(withoutPrefix(address)) && !reserved.has(address);
  const candidates = addressesOf(range);
  const free: string[] = [];
  for (let done = false; !done;) {
    const batch: string[] = [];
    while (batch.length < PINGS_AT_ONCE && !done) {
      const next = candidates.next();
      if (next.done) done = true;
      else if (isOpen(next.value)) batch.push(next.value);
    }
    if (batch.length === 0) break;
    const answering = await answeringAddresses(op.cluster.shell(inventory, node), batch.map(withoutPrefix));
    free.push(...batch.filter((address) => !answering.has(withoutPrefix(address))));
    if (free.filter(isOpen).length > skip) break;
  }
  // Other resources of this run have picked meanwhile.
  const picked = free
    .filter(isOpen)
    .slice(0, skip + 1)
    .at(-1);
  if (picked !== undefined) {
    reserved.add(picked);
    return picked;
  }
  throw new HelperError(ExitCode.network, `Every address of the range ${range} is in use.`, {
    phase: "preflight",
    remedy: "Widen the range in `net`, or free an address.",
  });
}
