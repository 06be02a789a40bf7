import { ExitCode, HelperError } from "../errors";
import { isRange, type ContainerSpec } from "../model";
import { commands, formatProperties, parseProperties } from "../proxmox";
import type { Container } from "./container";
import { otherHolders, pickAddress, requireFreeAddress } from "./free-address";

const RACES_FOR_AN_ADDRESS = 5;

/**
 * Two runs, on any machines, may have written one address. Each looks again after writing, so the later one sees the
 * other and gives way. That takes no lock, which a killed run could leave behind.
 */
export async function settleAddressRace(container: Container, { settings }: ContainerSpec): Promise<void> {
  const { net = "dhcp", gateway } = settings;
  const { op, ctid } = container;
  for (let tries = 1; net !== "dhcp"; tries++) {
    const inventory = await op.cluster.inventory();
    const primary = parseProperties(container.guest.config.values.net0);
    if (!isRange(net)) return requireFreeAddress(op, inventory, ctid, primary);
    const rivals = otherHolders(inventory, ctid, primary.ip ?? "");
    if (rivals.length === 0) return;
    if (tries === RACES_FOR_AN_ADDRESS) {
      throw new HelperError(ExitCode.network, `Other runs keep taking the addresses of ${net}.`, { phase: "network" });
    }
    // Both may give way at once. Each then skips as many free addresses as it has rivals with lower IDs.
    const rank = rivals.filter((id) => id < ctid).length;
    const ip = await pickAddress(op, inventory, container.guest.node, net, gateway, rank);
    await container.change(({ config }) => {
      const now = parseProperties(config.values.net0);
      return now.ip === ip ? undefined : commands.set(ctid, { net0: formatProperties({ ...now, ip }) });
    });
  }
}
