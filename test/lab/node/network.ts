// A container's network interfaces.
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { datacenterOption } from "../cluster-files";
import { readState } from "../state";
import { readText, run, succeeds } from "../system";
import type { Values } from "./rules";
import { NET } from "./schema";

export const hostInterface = (id: number, key: string): string => `veth${id}i${key.slice("net".length)}`;

/** The bridge's MTU. */
export function requireBridge(bridge = ""): number {
  if (!fs.existsSync(`/sys/class/net/${bridge}/bridge`)) throw new Error(`bridge '${bridge}' does not exist`);
  return Number(readText(`/sys/class/net/${bridge}/mtu`));
}

/** Found only when the interface is plugged in. A plain bridge takes any tag. */
export function requireVlansAllowed({ bridge, tag, trunks, link_down: down }: Values): void {
  const { vnet, vlanAware } = readState().bridges.find(({ name }) => name === bridge) ?? {};
  if (vlanAware || down === "1") return;
  if (vnet && (tag || trunks)) throw new Error(`vm vlans are not allowed on vnet ${bridge}`);
  if (trunks) throw new Error("vlan aware feature need to be enabled to use trunks");
}

function randomMac(): string {
  const prefix = (datacenterOption("mac_prefix") || "BC:24:11").split(":").filter(Boolean);
  const tail = randomBytes(6 - prefix.length).toString("hex");
  return [...prefix, ...tail.match(/../g)!].join(":").toUpperCase();
}

export function normaliseNetwork(key: string, value: string): string {
  const net: Values = { hwaddr: randomMac(), type: "veth", ...NET.parse(value) };
  if (net.mtu && Number(net.mtu) > requireBridge(net.bridge)) {
    throw new Error(`${key}: MTU size '${net.mtu}' is bigger than bridge MTU '${requireBridge(net.bridge)}'`);
  }
  return NET.print(net);
}

export function unplugNetwork(id: number, key: string): void {
  succeeds("ip", ["link", "delete", hostInterface(id, key)]);
}

export function connect(id: number, key: string, net: Values): void {
  run("ip", ["link", "set", hostInterface(id, key), "master", net.bridge!, net.link_down === "1" ? "down" : "up"]);
}

export function needsNewInterface(oldValue: string, value: string): boolean {
  const [old, net] = [NET.parse(oldValue), NET.parse(value)];
  return old.hwaddr !== net.hwaddr || old.name !== net.name;
}

/** Adds or changes a running container's interface. Static addresses follow; `mtu` and DHCP wait for a start. */
export function plugNetwork(id: number, pid: string, key: string, oldValue: string | undefined, value: string): void {
  const net = NET.parse(value);
  const name = net.name!;
  const mtu = String(requireBridge(net.bridge));
  requireVlansAllowed(net);
  const inGuest = (...args: string[]) => ["-t", pid, "-n", "ip", ...args];
  const old = NET.parse(oldValue ?? "");
  if (!oldValue) {
    const peer = ["peer", "name", name, "address", net.hwaddr!, "mtu", mtu, "netns", pid];
    unplugNetwork(id, key);
    run("ip", ["link", "add", hostInterface(id, key), "mtu", mtu, "type", "veth", ...peer]);
    run("nsenter", inGuest("link", "set", name, "up"));
  }
  connect(id, key, net);
  for (const [family, ip, gw] of [["-4", "ip", "gw"] as const, ["-6", "ip6", "gw6"] as const]) {
    if (old[ip] === net[ip] && old[gw] === net[gw]) continue;
    if (old[gw]) succeeds("nsenter", inGuest(family, "route", "del", "default"));
    if (old[ip]?.includes("/")) succeeds("nsenter", inGuest(family, "addr", "del", old[ip], "dev", name));
    if (net[ip]?.includes("/")) run("nsenter", inGuest(family, "addr", "replace", net[ip], "dev", name));
    if (net[gw]) run("nsenter", inGuest(family, "route", "replace", "default", "via", net[gw], "dev", name, "onlink"));
  }
}
