import { ExitCode, HelperError } from "../../errors";
import { isStatic, liveAddresses, withoutPrefix } from "../../model";
import { awaitAddressBriefly, commands, parseProperties } from "../../proxmox";
import type { Performers } from "../performer";
import { HA_SECONDS, type Container } from "./container";

const IPV6_SECONDS = 3;

/** Waits until eth0 has its address, since `pct start` returns before the network is up. */
async function awaitAddress(container: Container): Promise<void> {
  const { op, ctid } = container;
  const { name = "eth0", ip, ip6, bridge, tag } = parseProperties(container.guest.config.current.net0);
  const has = (family: "ipv4" | "ipv6"): boolean => liveAddresses(container.guest)[family] !== undefined;
  const poll = (seconds: number, family: "ipv4" | "ipv6"): Promise<boolean> =>
    op.poll("network", seconds, async () => {
      const { runtime, node } = container.guest;
      const isNear = runtime !== undefined && node === container.inventory.localNode;
      await container.reload(isNear ? awaitAddressBriefly(runtime.pid, name, family) : undefined);
      return !container.isRunning || has(family);
    });

  const seconds = op.session.patience.address;
  if ((ip === "dhcp" || isStatic(ip)) && !has("ipv4")) {
    op.report.status("waiting for an address");
    await poll(seconds, "ipv4");
    if (!container.isRunning) {
      throw new HelperError(ExitCode.notRunning, "The container stopped right after its start.", {
        phase: "start",
        remedy: `To see why, run \`pct start ${ctid} --debug\` on node ${container.guest.node}.`,
      });
    }
    if (!has("ipv4")) {
      const network = `bridge ${bridge}${tag ? `, VLAN ${tag}` : " without a VLAN"}`;
      const lack = ip === "dhcp" ? "DHCP lease" : `address ${withoutPrefix(ip)}`;
      throw new HelperError(ExitCode.noAddress, `The container got no ${lack} in ${seconds} s.`, {
        phase: "network",
        remedy: `Check that a DHCP server serves ${network}, or correct \`brg\`, \`vlan\` or \`net\`. Then run \`pulumi up\` again.`,
      });
    }
  }
  if ((ip6 === "auto" || ip6 === "dhcp") && !has("ipv6")) await poll(IPV6_SECONDS, "ipv6");
}

export const START: Performers<"start" | "awaitAddress" | "resetHa"> = {
  start: (container) =>
    container.run(
      commands.start(container.ctid),
      ({ runtime, hasHaError }) => runtime !== undefined || hasHaError === true,
    ),
  async resetHa(container) {
    const outcome = await container.run(commands.disableHa(container.ctid));
    if (!outcome.failure)
      await container.op.poll("start", HA_SECONDS, async () => !(await container.reload()).hasHaError);
    return outcome;
  },
  awaitAddress,
};
