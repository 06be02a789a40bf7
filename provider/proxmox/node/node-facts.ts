import * as z from "zod";
import { ExitCode, HelperError } from "../../errors";
import { command, type Shell } from "../../ssh";
import { badReply, linesOf, parsePvesh, runBatch } from "../batch";
import { splitList } from "../config/property-string";
import { LIST_GPU_DEVICES } from "../cluster/runtime";

const REQUIRED_COMMANDS = "pct pvesh pveam pvesm lxc-ls lxc-info lxc-attach nsenter ip flock perl ping dpkg";
const OLDEST_MAJOR = 8;

const storagesSchema = z.array(
  z.object({
    storage: z.string(),
    type: z.string(),
    content: z.string().default(""),
    active: z.coerce.number().default(0),
    enabled: z.coerce.number().default(1),
    shared: z.coerce.number().default(0),
    avail: z.coerce.number().default(0),
  }),
);

export interface Storage {
  name: string;
  type: string;
  content: string[];
  active: boolean;
  isShared: boolean;
  freeBytes: number;
  /** Where its templates and backups are files in Proxmox's usual layout. */
  folder?: string;
}

/** What one node offers. */
export interface NodeFacts {
  node: string;
  version: string;
  /** Of the package pve-container, if dpkg tells. */
  containerVersion?: string;
  architecture: string;
  storages: Storage[];
  /** Bridges and SDN vnets, with their MTU. */
  bridges: Map<string, number>;
  /** The SDN vnets that take no VLAN tag. */
  untaggedVnets: string[];
  gpuDevices: string[];
  /** The DNS servers that a container without `ns` is given. */
  resolvers: string[];
}

export function pveshGet(path: string, ...options: string[]): string {
  return command("pvesh", "get", path, ...options, "--output-format", "json");
}

function folderOf(storage: string, config: string): string | undefined {
  const section = config
    .split(/^(?=\S)/m)
    .find((text) => /^(?:dir|nfs|cifs|cephfs|btrfs): *(\S+)/.exec(text)?.[1] === storage);
  return /^\s+content-dirs\s/m.test(section ?? "") ? undefined : /^\s+path\s+(\/.*?)\s*$/m.exec(section ?? "")?.[1];
}

/** Also refuses a node that lacks a command we need, or is too old. */
export async function readNodeFacts(shell: Shell, node: string): Promise<NodeFacts> {
  const replies = await runBatch(shell, `read the facts of node ${node}`, {
    missing: `for name in ${REQUIRED_COMMANDS}; do command -v $name >/dev/null || echo $name; done`,
    version: "dpkg-query -W -f '${Version}' pve-manager",
    storageConfig: "cat /etc/pve/storage.cfg",
    storages: pveshGet(`/nodes/${node}/storage`),
    architecture: "dpkg --print-architecture",
    // Starting a container looks here too. Open vSwitch bridges have no bridge folder.
    bridges: `cd /sys/class/net && for name in *; do
  if [ -d "$name/bridge" ] || ovs-vsctl br-exists "$name" 2>/dev/null; then echo "$name $(<"$name/mtu")"; fi
done`,
    untaggedVnets: `for name in $(sed -n 's/^vnet: *//p' /etc/pve/sdn/vnets.cfg 2>/dev/null); do
  grep -qsx 1 "/sys/class/net/$name/bridge/vlan_filtering" ||
    sed -n "/^vnet: *$name\\$/,/^\\$/p" /etc/pve/sdn/vnets.cfg | grep -q 'vlanaware 1' || echo "$name"
done`,
    gpus: LIST_GPU_DEVICES,
    containerVersion: "dpkg-query -W -f '${Version}' pve-container",
    resolvers: "sed -n 's/^nameserver[[:space:]]*//p' /etc/resolv.conf 2>/dev/null",
  });
  const missing = linesOf(replies.missing.text);
  if (missing.length > 0) {
    throw new HelperError(ExitCode.commandNotFound, `Node ${node} lacks these commands: ${missing.join(", ")}.`, {
      phase: "preflight",
      remedy: "A stock Proxmox VE node has them all. Reinstall the packages that they belong to.",
    });
  }
  const version = /^\d[\w.~+-]*$/.exec(replies.version.text)?.[0];
  if (version === undefined) throw badReply("read the Proxmox version", replies.version.text);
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
      .map(({ storage, type, content, active, enabled, shared, avail }) => ({
        name: storage,
        type,
        content: splitList(content),
        active: active === 1 && enabled === 1,
        isShared: shared === 1,
        freeBytes: avail,
        folder: folderOf(storage, replies.storageConfig.text),
      }))
      .sort((a, b) => a.name.localeCompare(b.name)),
    bridges: new Map(
      bridges.filter(([name = ""]) => !/^fwbr\d/.test(name)).map(([name = "", mtu]) => [name, Number(mtu)]),
    ),
    untaggedVnets: linesOf(replies.untaggedVnets.text),
    gpuDevices: linesOf(replies.gpus.text),
    containerVersion: /^\d[\d.]*/.exec(replies.containerVersion.text)?.[0],
    resolvers: splitList(replies.resolvers.text),
  };
}

/** `pct create` accepts a bridge that does not exist; only the start would fail. */
export function requireBridge(facts: NodeFacts, bridge: string, mtu?: number, vlan?: number): void {
  const bridgeMtu = facts.bridges.get(bridge);
  if (bridgeMtu === undefined) {
    throw new HelperError(ExitCode.bridge, `Node ${facts.node} has no bridge or SDN vnet "${bridge}".`, {
      phase: "preflight",
      remedy: `Set \`brg\` or \`sdnVnet\` to one that it has: ${[...facts.bridges.keys()].join(", ") || "none"}.`,
    });
  }
  if (vlan !== undefined && facts.untaggedVnets.includes(bridge)) {
    throw new HelperError(ExitCode.network, `The SDN vnet ${bridge} is not VLAN-aware, so it takes no VLAN tag.`, {
      phase: "preflight",
      remedy: "Remove `vlan`, or make the vnet VLAN-aware under Datacenter > SDN.",
    });
  }
  if (mtu !== undefined && mtu > bridgeMtu) {
    throw new HelperError(ExitCode.network, `An MTU of ${mtu} is above that of bridge ${bridge} (${bridgeMtu}).`, {
      phase: "preflight",
      remedy: `Set \`mtu\` to ${bridgeMtu} or less, or raise the bridge's MTU.`,
    });
  }
}

export const hasContainerVersion = ({ containerVersion }: NodeFacts, minimum: string): boolean =>
  containerVersion !== undefined && containerVersion.localeCompare(minimum, "en", { numeric: true }) >= 0;

/** `subject` is what the program asks for that came with this release of pve-container. */
export function requireContainerVersion(facts: NodeFacts, minimum: string, subject: string): void {
  const { node, containerVersion } = facts;
  if (containerVersion === undefined || hasContainerVersion(facts, minimum)) return;
  throw new HelperError(
    ExitCode.nodeVersion,
    `${subject} needs pve-container ${minimum}, and node ${node} has ${containerVersion}.`,
    { phase: "preflight", remedy: "Upgrade the node's packages, or do without it." },
  );
}
