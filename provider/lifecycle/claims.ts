import { ExitCode, HelperError } from "../errors";
import { hasUnknown } from "../settings";
import { isStatic, withoutPrefix } from "./address-range";
import { ownerOf, sameOwner, type Owner } from "./marker";
import type { ContainerSpec } from "./spec";

/** The IDs, MACs, addresses and hostnames that the resources of one run have asked for. */
export class Claims {
  private readonly holders = new Map<string, string>();
  private readonly addressed: string[] = [];

  /** Throws for a clash that would break a container, and gives a warning for one that would only confuse. */
  add(spec: ContainerSpec): string[] {
    const { ctid, mac, net, ipv6Static, hostname } = spec.settings;
    const extra = hasUnknown(spec.networks) ? [] : Object.values(spec.networks ?? {});
    const interfaces = [{ mac, ip: net, ip6: ipv6Static }, ...extra];
    this.claim(spec, "the ID", ctid, ExitCode.idInUse);
    for (const { mac, ip, ip6 } of interfaces) {
      this.claim(spec, "the MAC address", mac, ExitCode.network);
      for (const address of [ip, ip6].filter(isStatic))
        this.claim(spec, "the address", withoutPrefix(address), ExitCode.network);
    }
    if (net === "dhcp" || isStatic(net)) this.addressed.push(spec.__helper.urn);
    const clash = this.claim(spec, "the hostname", hostname);
    return clash === undefined ? [] : [clash];
  }

  /** Whether a resource names this ID or address, so that no other may pick it. */
  isNamed(value: number | string): boolean {
    return this.holders.has(`${typeof value === "number" ? "the ID" : "the address"} ${value}`);
  }

  /** Whether the program says where this resource's address is to be. It then gives up any other that it has now. */
  namesAddressOf(owner: Owner): boolean {
    return this.addressed.some((urn) => sameOwner(ownerOf(urn), owner));
  }

  private claim(
    { __helper: { urn } }: ContainerSpec,
    what: string,
    value: string | number | undefined,
    code?: number,
  ): string | undefined {
    if (value === undefined || hasUnknown(value)) return undefined;
    const holder = this.holders.get(`${what} ${value}`) ?? urn;
    this.holders.set(`${what} ${value}`, holder);
    if (holder === urn) return undefined;
    const clash = `"${ownerOf(holder).resource}" and "${ownerOf(urn).resource}" both have ${what} ${value}.`;
    if (code === undefined) return clash;
    throw new HelperError(code, clash, {
      phase: "settings",
      remedy: "Give each its own. A file that both read applies to both.",
    });
  }
}
