import { ExitCode, HelperError } from "../../errors";
import { through, type Shell } from "../../ssh";
import { readArchivedConfig } from "../storage/backups";
import { gathered, runBatch } from "../batch";
import { disksIn, type GuestConfig } from "../config/config";
import { lookInside, type Look } from "../guest/inside";
import type { BackupJob } from "./backup-jobs";
import { readInventory, type Inventory, type InventoryQuery } from "./inventory";
import { readNodeFacts, type NodeFacts } from "../node/node-facts";
import { parseRuntimes, runtimeCommand, type NodeRuntime, type Runtime } from "./runtime";
import { canSnapshot, listContent, listFileStorage, type StoredItem } from "../storage/storage";
import { readSurroundings, type Surroundings } from "./surroundings";
import { downloadTemplate, type TemplateWish } from "../storage/templates";

/** A container as its node reports it. */
export interface Guest {
  ctid: number;
  node: string;
  config: GuestConfig;
  pool?: string;
  /** Those that list it by its ID. */
  backupJobs?: BackupJob[];
  /** Absent while it is stopped. */
  runtime?: Runtime;
  /** The GPU devices that its node has now. */
  nodeGpus?: string[];
  /** Set where its config and storages show that Proxmox can take no snapshot of it. */
  lacksSnapshots?: boolean;
  /** HA has given up on it, and refuses to start it. */
  hasHaError?: boolean;
}

/**
 * A Proxmox cluster, or a single node, behind one shell. An object lasts for one Pulumi run, and asks once for what
 * all of that run's resources need to know.
 */
export class Cluster {
  private readonly answers = new Map<string, Promise<unknown>>();
  private readonly remoteRuntimes = new WeakMap<Inventory, Map<string, Promise<NodeRuntime>>>();

  private readonly looks = new Map<string, (look: Look) => Promise<string | undefined>>();

  constructor(private readonly entry: Shell) {}

  inventory(query?: InventoryQuery): Promise<Inventory> {
    return readInventory(this.entry, query);
  }

  /** One reading of every guest, shared by all who only look. */
  sharedInventory(): Promise<Inventory> {
    return this.once("inventory", () => this.inventory({ withRuntime: true }));
  }

  shell(inventory: Inventory, node: string): Shell {
    if (node === inventory.localNode) return this.entry;
    const member = inventory.members.find(({ name }) => name === node);
    if (!member && [...inventory.guests.values()].some((guest) => guest.node === node)) {
      throw new HelperError(
        ExitCode.unknownHost,
        `There are guests' configs in /etc/pve/nodes/${node}, but no such node.`,
        {
          phase: "preflight",
          remedy: `If that node was renamed or removed, move them to the folder of the node that has their disks, such as: mv /etc/pve/nodes/${node}/lxc/*.conf /etc/pve/nodes/${inventory.localNode}/lxc/`,
        },
      );
    }
    if (!member) {
      throw new HelperError(ExitCode.unknownHost, `There is no node "${node}" behind \`helper:host\`.`, {
        phase: "preflight",
        remedy: `Set \`node\` to one of: ${inventory.members.map(({ name }) => name).join(", ")}.`,
      });
    }
    if (!member.online || member.ip === undefined) {
      throw new HelperError(ExitCode.unreachable, `Node ${node} is down.`, {
        phase: "preflight",
        remedy:
          "Bring it back, then try again. Its containers stay in the state meanwhile. " +
          "If it is gone for good, see node_modules/pulumi-helper-container/docs/recipes/dead-node.md.",
      });
    }
    return through(this.entry, { node, ip: member.ip });
  }

  /** `inventory` must have been read with its runtime, and list the container. */
  async guest(inventory: Inventory, ctid: number): Promise<Guest> {
    const node = inventory.guests.get(ctid)?.node ?? inventory.localNode;
    const runtimes = node === inventory.localNode ? inventory.localRuntimes : await this.runtimesOn(inventory, node);
    const pool = [...inventory.pools].find(([, members]) => members.includes(ctid))?.[0];
    const config = inventory.config(ctid);
    const lacksSnapshots = disksIn(config).some(
      ({ slot, storage }) =>
        !slot.startsWith("unused") && (!storage || !canSnapshot(inventory.storageTypes.get(storage))),
    );
    const runtime = runtimes?.containers.get(ctid);
    const backupJobs = inventory.backupJobs.filter(({ members }) => members.includes(ctid));
    const hasHaError = inventory.haErrors?.includes(ctid);
    return {
      ctid,
      node,
      config,
      pool,
      backupJobs,
      hasHaError,
      runtime,
      nodeGpus: runtimes?.gpuDevices,
      lacksSnapshots,
    };
  }

  facts(inventory: Inventory, node: string): Promise<NodeFacts> {
    return this.once(`facts ${node}`, () => readNodeFacts(this.shell(inventory, node), node));
  }

  content(inventory: Inventory, node: string, storages: readonly string[]): Promise<StoredItem[]> {
    const distinct = [...new Set(storages)].sort();
    return this.once(`content ${node} ${distinct}`, () => listContent(this.shell(inventory, node), node, distinct));
  }

  /** As `content`, but only what `listFileStorage` tells. */
  fileStorage(inventory: Inventory, facts: NodeFacts, storage: string): Promise<StoredItem[]> {
    const list = (): Promise<StoredItem[]> => listFileStorage(this.shell(inventory, facts.node), facts, storage);
    return this.once(`content ${facts.node} files on ${storage}`, list);
  }

  download(inventory: Inventory, node: string, storage: string, wish: TemplateWish): Promise<string> {
    const key = `template ${node} ${storage} ${wish.file ?? `${wish.os} ${wish.version}`}`;
    return this.once(key, () => downloadTemplate(this.shell(inventory, node), node, storage, wish));
  }

  archivedConfig(inventory: Inventory, node: string, volid: string): Promise<GuestConfig | string> {
    return this.once(`archive ${node} ${volid}`, () => readArchivedConfig(this.shell(inventory, node), volid));
  }

  /** Reads inside a running container. The resources that ask at about the same time share one round trip. */
  look(inventory: Inventory, node: string, look: Look): Promise<string | undefined> {
    const shell = this.shell(inventory, node);
    const ask = this.looks.get(node) ?? gathered((looks: Look[]) => lookInside(shell, looks));
    this.looks.set(node, ask);
    return ask(look);
  }

  surroundings(ctid: number): Promise<Surroundings> {
    return readSurroundings(this.entry, ctid);
  }

  /** After a volume was deleted, what was known of free space no longer holds. */
  forgetStorages(): void {
    for (const key of this.answers.keys()) if (/^(facts|content) /.test(key)) this.answers.delete(key);
  }

  private runtimesOn(inventory: Inventory, node: string): Promise<NodeRuntime> {
    const byNode = this.remoteRuntimes.get(inventory) ?? new Map<string, Promise<NodeRuntime>>();
    this.remoteRuntimes.set(inventory, byNode);
    const read = async (): Promise<NodeRuntime> => {
      const label = `list the running containers of node ${node}`;
      return parseRuntimes((await runBatch(this.shell(inventory, node), label, { runtime: runtimeCommand() })).runtime);
    };
    const runtimes = byNode.get(node) ?? read();
    byNode.set(node, runtimes);
    return runtimes;
  }

  private once<T>(key: string, ask: () => Promise<T>): Promise<T> {
    let answer = this.answers.get(key) as Promise<T> | undefined;
    if (answer === undefined) {
      answer = ask();
      this.answers.set(key, answer);
      answer.catch(() => this.answers.delete(key));
    }
    return answer;
  }
}
