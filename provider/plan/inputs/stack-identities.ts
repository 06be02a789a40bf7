import { ExitCode, HelperError } from "../../errors";
import { isStatic, ownerOf, sameOwner, withoutPrefix, type ContainerSpec, type Owner } from "../../model";
import { hasUnknown } from "../../settings";

/** The IDs, MACs, addresses and hostnames that the resources of one program name, so that no two share one. */
export class StackIdentities {
  private readonly holders = new Map<string, string>();
  private readonly addressed: string[] = [];

  /** Throws for a clash that would break a container, and gives a warning for one that would only confuse. */
  add(spec: ContainerSpec): string[] {
    const { ctid, mac, net, ipv6Static, hostname } = spec.settings;
    const extra = hasUnknown(spec.networks) ? [] : Object.values(spec.networks ?? {});
    const interfaces = [{ mac, ip: net, ip6: ipv6Static }, ...extra];
    this.record(spec, "the ID", ctid, ExitCode.idInUse);
    for (const { mac, ip, ip6 } of interfaces) {
      this.record(spec, "the MAC address", mac, ExitCode.network);
      for (const address of [ip, ip6].filter(isStatic))
        this.record(spec, "the address", withoutPrefix(address), ExitCode.network);
    }
    if (net === "dhcp" || isStatic(net)) this.addressed.push(spec.__helper.urn);
    const clash = this.record(spec, "the hostname", hostname);
    return clash === undefined ? [] : [clash];
  }

  /** Whether a resource names this ID or address, so that no other may pick it. */
  isNamed(value: number | string): boolean {
    return this.holders.has(`${typeof value === "number" ? "the ID" : "the address"} ${value}`);
  }

  /** Whether the program gives this resource DHCP or one fixed address. If it has another now, that one is being freed. */
  namesAddressOf(owner: Owner): boolean {
    return this.addressed.some((urn) => sameOwner(ownerOf(urn), owner));
  }

  private record(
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
