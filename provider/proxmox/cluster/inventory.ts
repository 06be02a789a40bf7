import { createHash } from "node:crypto";
import * as z from "zod";
import { ExitCode, HelperError } from "../../errors";
import type { Shell } from "../../ssh";
import { badReply, linesOf, parseJson, runBatch, type Reply } from "../batch";
import { parseConfig, volumesIn, type GuestConfig } from "../config/config";
import { parseProperties } from "../config/property-string";
import { parseBackupJobs, type BackupJob } from "./backup-jobs";
import { parseHaErrors } from "./ha";
import { parseRuntimes, runtimeCommand, type NodeRuntime } from "./runtime";

const membersSchema = z.object({
  nodename: z.string(),
  cluster: z.object({ name: z.string(), quorate: z.coerce.number() }).optional(),
  nodelist: z.record(z.string(), z.object({ online: z.coerce.number(), ip: z.string().optional() })).optional(),
});
const vmlistSchema = z.object({
  ids: z.record(z.string(), z.object({ node: z.string(), type: z.string() })).default({}),
});

export interface Member {
  name: string;
  online: boolean;
  ip?: string;
}

export interface GuestEntry {
  id: number;
  node: string;
  /** `lxc`, or `qemu` for a VM. */
  type: string;
}

/** What /etc/pve says of the whole cluster at one moment. Reading it runs no Proxmox command. */
export interface Inventory {
  /** The node that we are connected to. */
  localNode: string;
  /** Tells two clusters apart, also when both are a single node called `pve`. */
  clusterId: string;
  quorate: boolean;
  members: Member[];
  guests: Map<number, GuestEntry>;
  /** Automatic IDs come from here; `upper` is excluded. */
  idRange: { lower: number; upper: number };
  pools: Map<string, number[]>;
  backupJobs: BackupJob[];
  /** The containers that HA has given up on. */
  haErrors?: number[];
  /** The type of each storage, such as `lvmthin`. */
  storageTypes: Map<string, string>;
  /** Of the node that we are connected to, where asked for. */
  localRuntimes?: NodeRuntime;
  /** A VM's config holds only its name, disks and network options. */
  config(id: number): GuestConfig;
  /** The guests whose configs name a volume, of those that were read. */
  usersOf(volume: string): readonly VolumeUser[];
}

export interface VolumeUser {
  id: number;
  /** Else it is detached there, or only in a snapshot. */
  isAttached: boolean;
}

/** Makes `usersOf`, which goes through the configs once, and only if it is asked. */
export function volumeUsers(ids: Iterable<number>, config: Inventory["config"]): Inventory["usersOf"] {
  let users: Map<string, VolumeUser[]> | undefined;
  return (volume) => {
    if (!users) {
      users = new Map();
      for (const id of ids)
        for (const [name, isAttached] of volumesIn(config(id)))
          users.set(name, [...(users.get(name) ?? []), { id, isAttached }]);
    }
    return users.get(volume) ?? [];
  };
}

export interface InventoryQuery {
  /** Read only this guest's config and state. */
  ctid?: number;
  withRuntime?: boolean;
  /** Shell code to run first. */
  prelude?: string;
}

export async function readInventory(shell: Shell, query: InventoryQuery = {}): Promise<Inventory> {
  const file = `${query.ctid ?? "*"}.conf`;
  const commands = {
    members: "cat /etc/pve/.members",
    vmlist: "cat /etc/pve/.vmlist",
    authority: "cat /etc/pve/pve-root-ca.pem",
    options: "grep -hs -e '^next-id:' -e '^pool:' /etc/pve/datacenter.cfg /etc/pve/user.cfg",
    storages: "grep -sE '^[a-z]+: ' /etc/pve/storage.cfg",
    ha: "cat /etc/pve/ha/manager_status",
    jobs: "cat /etc/pve/jobs.cfg",
    configs: `grep -aHs '' /etc/pve/nodes/*/lxc/${file}
find /etc/pve/nodes/*/lxc/${file} -empty -printf '%p:\\n' 2>/dev/null
grep -aHsE '^(\\[|name:|(net|ipconfig|scsi|sata|ide|virtio|efidisk|tpmstate|unused)[0-9]+:)' /etc/pve/nodes/*/qemu-server/${file}`,
    runtime: query.withRuntime ? runtimeCommand(query.ctid) : ":",
  };
  const replies = await runBatch(shell, "read the list of guests", commands, query.prelude);
  if (replies.members.status !== 0) throw notProxmox(replies.members);

  const { nodename, cluster, nodelist } = parseJson("read /etc/pve/.members", replies.members.text, membersSchema);
  const { ids } = parseJson("read /etc/pve/.vmlist", replies.vmlist.text, vmlistSchema);
  const guests = new Map(Object.entries(ids).map(([id, entry]) => [Number(id), { id: Number(id), ...entry }]));
  const options = linesOf(replies.options.text);
  const range = parseProperties(options.find((line) => line.startsWith("next-id:"))?.replace(/^next-id:\s*/, ""));
  const pools = options.filter((line) => line.startsWith("pool:")).map((line) => line.split(":"));
  const storages = linesOf(replies.storages.text).map((line) => line.trim().split(/:\s+/));
  const files = groupByGuest(replies.configs.text);
  const configs = new Map<number, GuestConfig>();
  const config = (id: number): GuestConfig => {
    const lines = files.get(id);
    // A config that was not read would read as "somebody else's container", and ours would leave the state.
    if (lines === undefined && id === query.ctid && guests.get(id)?.type === "lxc") {
      throw badReply(`read the config of container ${id}`, replies.configs.text);
    }
    const parsed = configs.get(id) ?? parseConfig(lines ?? []);
    configs.set(id, parsed);
    return parsed;
  };
  return {
    localNode: nodename,
    clusterId: createHash("sha256").update(replies.authority.text.trim()).digest("hex").slice(0, 16),
    quorate: cluster === undefined || cluster.quorate === 1,
    members: Object.entries(nodelist ?? { [nodename]: { online: 1, ip: undefined } }).map(([name, { online, ip }]) => ({
      name,
      online: online === 1,
      ip,
    })),
    guests,
    idRange: { lower: Number(range.lower ?? 100), upper: Number(range.upper ?? 1_000_000) },
    pools: new Map(pools.map(([, name = "", , members = ""]) => [name, members.split(",").map(Number)])),
    backupJobs: parseBackupJobs(replies.jobs.text),
    haErrors: parseHaErrors(replies.ha.text),
    storageTypes: new Map(storages.map(([type = "", name = ""]) => [name, type])),
    localRuntimes: query.withRuntime ? parseRuntimes(replies.runtime) : undefined,
    config,
    usersOf: volumeUsers(files.keys(), config),
  };
}

function groupByGuest(grepOutput: string): Map<number, string[]> {
  const files = new Map<number, string[]>();
  for (const line of grepOutput.split("\n")) {
    const [prefix, id] = /^\/etc\/pve\/nodes\/[^/]+\/[^/]+\/(\d+)\.conf:/.exec(line) ?? [];
    if (prefix === undefined) continue;
    const lines = files.get(Number(id)) ?? [];
    lines.push(line.slice(prefix.length));
    files.set(Number(id), lines);
  }
  return files;
}

function notProxmox(reply: Reply): HelperError {
  return new HelperError(ExitCode.notProxmox, "The host is no Proxmox VE node, or its /etc/pve is not mounted.", {
    phase: "preflight",
    logTail: linesOf(reply.text),
    remedy: "Check `helper:host`. On a Proxmox node, look at `systemctl status pve-cluster`.",
  });
}

export function requireQuorum(inventory: Inventory): void {
  if (inventory.quorate) return;
  throw new HelperError(ExitCode.noQuorum, "The cluster has no quorum, so Proxmox accepts no change.", {
    phase: "preflight",
    remedy: "Bring the missing nodes back (`pvecm status` lists them), then try again.",
  });
}

/** Such as `VM 340 (build) on node pve2`. */
export function describeGuest(inventory: Inventory, { id, node, type }: GuestEntry): string {
  const { hostname, name = hostname } = inventory.config(id).values;
  return `${type === "lxc" ? "container" : "VM"} ${id}${name ? ` (${name})` : ""} on node ${node}`;
}
