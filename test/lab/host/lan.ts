// The network that the nodes are plugged into. It has DHCP and DNS, and no way out.
import { GATEWAY, isOnNode, LAB, readState, type Bridge } from "../state";
import { readText, remove, run, succeeds, waitUntil } from "../system";

export const ENTER = `${LAB}/code/host/enter.sh`;
export const nodePid = (node: string): string => readText(`${LAB}/nodes/${node}/pid`).trim();

/** Runs `ip` commands here, or on a node. */
export function ip(commands: string[], node?: string): void {
  const prefix = node ? ["nsenter", "--target", nodePid(node), "--net"] : [];
  const [program, ...args] = [...prefix, "ip", "-batch", "-"];
  run(program!, args, { input: commands.join("\n") });
}

export function createLan(): void {
  const lans = { main: `${GATEWAY}/24`, second: "198.51.100.1/24" };
  ip([
    "link set lo up",
    ...Object.entries(lans).flatMap(([name, address], index) => [
      `link add ${name} address 02:00:00:00:00:0${index + 1} type bridge mcast_snooping 0`,
      `addr add ${address} dev ${name}`,
      `link set ${name} up`,
    ]),
    "addr add 2001:db8::1/64 dev main nodad",
  ]);
}

/** The cable between a node's bridge and the network; both ends have this name. */
export const uplink = (node: string, bridge: string): string => `${node}-${bridge}`.slice(0, 15);

/** Not every kernel has VLANs, so the file that tells whether a bridge is aware of them is laid over sysfs. */
function showVlanAwareness({ name, vlanAware }: Bridge, node: string): void {
  const script = 'mount -t tmpfs -o mode=755 bridge "$0" && echo "$1" >"$0/vlan_filtering"';
  run(ENTER, [node, "sh", "-c", script, `/sys/class/net/${name}/bridge`, vlanAware ? "1" : "0"]);
}

export function createBridge(bridge: Bridge): void {
  const { name, network = "main", mtu = 1500 } = bridge;
  for (const [index, node] of readState().nodes.entries()) {
    if (!isOnNode(bridge, node.name)) continue;
    const cable = uplink(node.name, name);
    // A fixed MAC: a bridge would otherwise take a new one as containers come and go.
    const mac = name === "vmbr0" ? `address 02:00:00:00:01:0${index + 1}` : "";
    // An MTU that was changed by hand stays; any other follows the bridge's smallest port.
    ip(
      [`link add ${name} ${mac} mtu ${mtu + 1} type bridge mcast_snooping 0`, `link set ${name} mtu ${mtu} up`],
      node.name,
    );
    showVlanAwareness(bridge, node.name);
    if (name === "vmbr0") ip([`addr add ${node.ip}/24 dev vmbr0`], node.name);
    if (network === "none") continue;
    const peer = `peer name ${cable} mtu ${mtu} netns ${nodePid(node.name)}`;
    ip([`link add ${cable} mtu ${mtu} master ${network} up type veth ${peer}`]);
    ip([`link set ${cable} master ${name} up`], node.name);
  }
}

/** The kernel would remove a dead node's cables too, but in its own time. */
export function unplugAll(): void {
  const cables = JSON.parse(run("ip", ["-j", "link", "show", "type", "veth"])) as { ifname: string }[];
  for (const { ifname } of cables) succeeds("ip", ["link", "delete", ifname]);
}

export function forgetNeighbours(): void {
  for (const node of [undefined, ...readState().nodes.map(({ name }) => name)]) ip(["neigh flush all"], node);
}

export type Dhcp = "on" | "off" | { delaySeconds?: number; dns?: boolean; everyNameAt?: string };

/** Starts dnsmasq, or starts it again. It hands out no default route, and unless `dns` is false itself as DNS server. */
export function serveDhcp(mode: Dhcp, keepLeases = true): void {
  const pid = readText(`${LAB}/dnsmasq.pid`).trim();
  if (pid && succeeds("bash", ["-c", `kill -KILL ${pid}`])) {
    waitUntil("dnsmasq has ended", () => !/^\d+ \(dnsmasq\) [^Z]/.test(readText(`/proc/${pid}/stat`)));
  }
  if (!keepLeases) remove(`${LAB}/leases`);
  const { delaySeconds = 0, dns = true, everyNameAt } = typeof mode === "object" ? mode : {};
  const ranges = ["192.0.2.100,192.0.2.254", "198.51.100.100,198.51.100.254", "2001:db8::100,2001:db8::fff,slaac"];
  run("dnsmasq", [
    ...["--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--no-ping", "--user=root", "--dhcp-authoritative"],
    ...[`--pid-file=${LAB}/dnsmasq.pid`, `--dhcp-leasefile=${LAB}/leases`, `--log-facility=${LAB}/logs/dnsmasq`],
    ...["--dhcp-option=option:router", "--ra-param=main,0,0", "--domain=lab.test", "--local=/lab.test/"],
    ...(mode === "off" ? [] : ranges.map((range) => `--dhcp-range=${range},12h`)),
    ...(delaySeconds ? [`--dhcp-reply-delay=${delaySeconds}`] : []),
    ...(dns ? [] : ["--dhcp-option=option:dns-server", "--dhcp-option=option:domain-name"]),
    ...(everyNameAt ? [`--address=/#/${everyNameAt}`, "--local=/#/"] : []),
  ]);
}
