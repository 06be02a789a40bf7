// SDN's record of the MACs that have an address on a vnet. It goes by the MAC alone, whichever guest has that.
import { PVE } from "../cluster-files";
import { readState, withClusterLock } from "../state";
import { readText, writeAtomically } from "../system";
import { numbered, type Config } from "./config-file";
import { NET } from "./schema";

const FILE = `${PVE}/sdn/mac-cache.json`;

const readMacs = (): Record<string, object> =>
  (JSON.parse(readText(FILE) || "{}") as { macs?: Record<string, object> }).macs ?? {};
export const leasedMacs = (): string[] => Object.keys(readMacs());

function change({ values }: Config, edit: (macs: Record<string, object>, mac: string) => unknown): void {
  const vnets = readState().bridges.flatMap(({ name, vnet }) => (vnet ? name : []));
  for (const { bridge = "", hwaddr } of numbered(values, "net").map(([, value]) => NET.parse(value))) {
    if (!hwaddr || !vnets.includes(bridge)) continue;
    withClusterLock(() => {
      const macs = readMacs();
      edit(macs, hwaddr);
      writeAtomically(FILE, JSON.stringify({ macs }));
    });
  }
}

export const leaseAddresses = (config: Config): void => change(config, (macs, mac) => (macs[mac] = {}));
export const releaseAddresses = (config: Config): void => change(config, (macs, mac) => delete macs[mac]);
