import { IPv4 } from "ipaddr.js";

const toNumber = (cidr: string): number => Buffer.from(IPv4.parse(withoutPrefix(cidr)).toByteArray()).readUInt32BE();

export const withoutPrefix = (cidr: string): string => cidr.replace(/\/.*/, "");
export const isRange = (net: string | undefined): boolean => /^[\d./]+-[\d./]+$/.test(net ?? "");
/** One fixed address, of either family. */
export const isStatic = (net: string | undefined): net is string => /^[\da-f:.]+\/\d+$/i.test(net ?? "");

export function inRange(address: string | undefined, range: string): boolean {
  const [first = "", last = ""] = range.split("-");
  if (!isStatic(address) || address.split("/")[1] !== first.split("/")[1]) return false;
  return toNumber(address) >= toNumber(first) && toNumber(address) <= toNumber(last);
}

/** The host addresses of a range, each with its prefix. */
export function* addressesOf(range: string): Generator<string> {
  const [first = "", last = ""] = range.split("-");
  const prefix = Number(first.split("/")[1]);
  const size = 2 ** (32 - prefix);
  for (let value = toNumber(first); value <= toNumber(last); value++) {
    if (size > 2 && (value % size === 0 || value % size === size - 1)) continue;
    yield `${[24, 16, 8, 0].map((shift) => (value >>> shift) & 255).join(".")}/${prefix}`;
  }
}
