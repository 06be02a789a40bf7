import { z } from "zod";
import { ExitCode, HelperError } from "../errors";
import { command, type Shell } from "../ssh";
import { linesOf, parsePvesh, runBatch } from "./batch";
import { splitList } from "./property-string";

const REQUIRED_COMMANDS = "pct pvesh pveam pvesm lxc-ls lxc-info nsenter ip flock perl ping dpkg";
const OLDEST_MAJOR = 8;

const storagesSchema = z.array(
  z.object({
    storage: z.string(),
    type: z.string(),
    content: z.string().default(""),
    active: z.coerce.number().default(0),
    enabled: z.coerce.number().default(1),
    avail: z.coerce.number().default(0),
  }),
);

export interface Storage {
  name: string;
  type: string;
  content: string[];
  active: boolean;
  freeBytes: number;
}

/** What one node offers. */
export interface NodeFacts {
  node: string;
  version: string;
  architecture: string;
  storages: Storage[];
  /** Bridges and SDN vnets, with their MTU. */
  bridges: Map<string, number>;
  gpuDevices: string[];
}

export function pveshGet(path: string, ...options: string[]): string {
  return command("pvesh", "get", path, ...options, "--output-format", "json");
}

/** Also refuses a node that lacks a command we need, or is too old. */
export async function readNodeFacts(shell: Shell, node: string): Promise<NodeFacts> {
  const replies = await runBatch(shell, `read the facts of node ${node}`, {
    missing: `for name in ${REQUIRED_COMMANDS}; do command -v $name >/dev/null || echo $name; done`,
    version: pveshGet("/version"),
    storages: pveshGet(`/nodes/${node}/storage`),
    architecture: "dpkg --print-architecture",
    // Starting a container looks here too. Open vSwitch bridges have no bridge folder.
    bridges: `cd /sys/class/net && for name in *; do
  if [ -d "$name/bridge" ] || ovs-vsctl br-exists "$name" 2>/dev/null; then echo "$name $(<"$name/mtu")"; fi
done`,
    gpus: `for device in /dev/dri/{renderD,card}* /dev/kfd /dev/nvidia* /dev/nvidia-caps/*; do
  if [ -c "$device" ]; then echo "$device"; fi
done`,
  });
  const missing = linesOf(replies.missing.text);
  if (missing.length > 0) {
    throw new HelperError(ExitCode.commandNotFound, `Node ${node} lacks these commands: ${missing.join(", ")}.`, {
      phase: "preflight",
      remedy: "A stock Proxmox VE node has them all. Reinstall the packages that they belong to.",
    });
  }
  const { version } = parsePvesh("read the Proxmox version", replies.version, z.object({ version: z.string() }));
  if (parseInt(version) < OLDEST_MAJOR) {
    throw new HelperError(ExitCode.nodeVersion, `Node ${node} runs Proxmox VE ${version}.`, {
      phase: "preflight",
      remedy: `Upgrade it to Proxmox VE ${OLDEST_MAJOR} or later.`,
    });
  }
  const bridges = linesOf(replies.bridges.text).map((line) => line.split(" "));
  return {
    node,
    version,
    architecture: replies.architecture.text.trim(),
    storages: parsePvesh("list the storages", replies.storages, storagesSchema)
      .map(({ storage, type, content, active, enabled, avail }) => ({
        name: storage,
        type,
        content: splitList(content),
        active: active === 1 && enabled === 1,
        freeBytes: avail,
      }))
      .sort((a, b) => a.name.localeCompare(b.name)),
    bridges: new Map(
      bridges.filter(([name = ""]) => !/^fwbr\d/.test(name)).map(([name = "", mtu]) => [name, Number(mtu)]),
    ),
    gpuDevices: linesOf(replies.gpus.text),
  };
}

/** `pct create` accepts a bridge that does not exist; only the start would fail. */
export function requireBridge(facts: NodeFacts, bridge: string, mtu?: number): void {
  const bridgeMtu = facts.bridges.get(bridge);
  if (bridgeMtu === undefined) {
    throw new HelperError(ExitCode.bridge, `Node ${facts.node} has no bridge or SDN vnet "${bridge}".`, {
      phase: "preflight",
      remedy: `Set \`brg\` or \`sdnVnet\` to one that it has: ${[...facts.bridges.keys()].join(", ") || "none"}.`,
    });
  }
  if (mtu !== undefined && mtu > bridgeMtu) {
    throw new HelperError(ExitCode.network, `An MTU of ${mtu} is above that of bridge ${bridge} (${bridgeMtu}).`, {
      phase: "preflight",
      remedy: `Set \`mtu\` to ${bridgeMtu} or less, or raise the bridge's MTU.`,
    });
  }
}
