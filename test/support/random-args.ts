// Arguments of a HelperContainer that any one of can follow any other in place.
import fc from "fast-check";
import type { HelperContainerArgs } from "../../provider";

const maybe = <T>(...values: T[]) => fc.constantFrom<T | undefined>(undefined, ...values);
const on = maybe(true, false);

const addressing = fc.constantFrom({}, { net: "192.0.2.10/24" }, { net: "192.0.2.11/24", gateway: "192.0.2.1" });
const ipv6 = fc.constantFrom<object>(
  {},
  { ipv6Method: "auto" },
  { ipv6Method: "static", ipv6Static: "2001:db8::5/64" },
  { ipv6Method: "static", ipv6Static: "2001:db8::6/64", ipv6Gateway: "2001:db8::1" },
);
const vars = fc.record({
  cpu: maybe(1, 4),
  ram: maybe(512, 2048),
  hostname: maybe("a", "b.example"),
  tags: fc.shuffledSubarray(["x", "Y", "z"]),
  brg: maybe("vmbr1"),
  sdnVnet: maybe("vnet1"),
  vlan: maybe(5),
  mtu: maybe(1400),
  ns: fc.shuffledSubarray(["192.0.2.1", "2001:db8::1"]),
  searchdomain: maybe("a.example", "a.example b.example"),
  timezone: maybe("UTC", "Asia/Tokyo"),
  nesting: on,
  keyctl: on,
  fuse: on,
  mknod: on,
  tun: on,
  mountFs: fc.shuffledSubarray(["nfs", "cifs"]),
});

const some = <T>(...items: fc.Arbitrary<T>[]) => fc.tuple(...items).chain((all) => fc.shuffledSubarray(all));
const volume = (path: string) => fc.record({ path: fc.constant(path), size: fc.constant(1), readOnly: on, backup: on });
const bind = (path: string) =>
  fc.record({ path: fc.constant(path), hostPath: fc.constantFrom("/srv", "/mnt"), readOnly: on, shared: on });
const device = (path: string) =>
  fc.record({ path: fc.constant(path), gid: maybe(0, 44), mode: maybe("660"), readOnly: on });
const network = (name: string) =>
  fc.record({
    name: fc.constant(name),
    bridge: fc.constantFrom("vmbr0", "vmbr1"),
    ip: maybe("dhcp"),
    vlan: maybe(9),
    firewall: on,
  });

export const randomArgs: fc.Arbitrary<HelperContainerArgs> = fc
  .record({
    vars: fc.tuple(vars, addressing, ipv6).map((parts) => Object.assign({}, ...parts)),
    mounts: some<object>(
      volume("/data"),
      volume("/data/deep"),
      fc.oneof(volume("/either"), bind("/either")),
      bind("/a=b c"),
    ),
    devices: some(device("/dev/null"), device("/dev/zero")),
    networks: some(network("eth1"), network("eth2")),
    onBoot: on,
    swap: maybe(0, 256),
    startup: maybe({ order: 1 }, { upDelay: 0, downDelay: 3 }),
    description: maybe("one", "two\n\n# é 100%"),
  })
  .map((args) => JSON.parse(JSON.stringify(args)));

/** The values that no edit may change: MACs by interface, and volumes by path. */
export function identities(values: Record<string, string>): Record<string, string> {
  const pairs = Object.values(values).flatMap((value) => {
    const match = /^name=(\w+),.*hwaddr=([^,]+)/.exec(value) ?? /^(?=.*,mp=([^,]+))([\w-]+:[^,]+)/.exec(value);
    return match ? [[match[1], match[2]]] : [];
  });
  return Object.fromEntries(pairs);
}
