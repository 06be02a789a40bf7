import { ExitCode } from "../../errors";
import { isStatic, readMarker, withoutPrefix } from "../../model";
import { describeGuest, parseProperties, type Inventory, type Properties } from "../../proxmox";
import { allGuests, ask, refusal, type Situation } from "../situation";

/** The interfaces that guests' configs give a fixed address. A VM has those from cloud-init. */
function heldAddresses(all: Inventory): { id: number; address: string; net: Properties }[] {
  return [...all.guests.keys()].flatMap((id) =>
    Object.entries(all.config(id).values).flatMap(([key, value]) => {
      const net = /^(net|ipconfig)\d/.test(key) ? parseProperties(value) : {};
      return isStatic(net.ip) ? [{ id, address: withoutPrefix(net.ip), net }] : [];
    }),
  );
}

const holdersOf = (s: Situation, ip: string): ReturnType<typeof heldAddresses> =>
  heldAddresses(allGuests(s)).filter(
    ({ id, address }) => id !== s.observed.guest?.ctid && address === withoutPrefix(ip),
  );

export const otherHolders = (s: Situation, ip: string): number[] => holdersOf(s, ip).map(({ id }) => id);

/** Refuses if another guest has the address. One that this run gives another address does not count, so two can swap. */
export function requireFreeAddress(s: Situation, wanted: Properties): void {
  for (const { id, address, net } of isStatic(wanted.ip) ? holdersOf(s, wanted.ip) : []) {
    const all = allGuests(s);
    const isSameNetwork = net.bridge === undefined || (net.bridge === wanted.bridge && net.tag === wanted.tag);
    const [entry, marker] = [all.guests.get(id), readMarker(all.config(id).description, id)];
    if (!isSameNetwork || !entry || (marker && s.desired.run.namesAddressOf(marker))) continue;
    const remedy = "Set `net` to another address, or take it from that guest first.";
    throw refusal(ExitCode.network, `The address ${address} belongs to ${describeGuest(all, entry)}.`, remedy);
  }
}

/** The first address of the range that no config holds and that answers no ping, after `skip` such ones. */
export function pickAddress(s: Situation, node: string, range: string, gateway = "", skip = 0): string {
  const held = [gateway, ...heldAddresses(allGuests(s)).map(({ address }) => address)];
  const address = ask(s, { about: "freeAddress", node, range, held, skip });
  if (address !== undefined) return address;
  throw refusal(
    ExitCode.network,
    `Every address of the range ${range} is in use.`,
    "Widen the range in `net`, or free an address.",
  );
}
