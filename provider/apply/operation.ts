import { setTimeout as sleep } from "node:timers/promises";
import pLimit, { type Limit } from "p-limit";
import { ExitCode, HelperError, type Phase } from "../errors";
import { logPaths, type LogPaths } from "../install";
import { ownerOf, type Meta, type Owner } from "../model";
import type { RunFacts, StackIdentities } from "../plan";
import type { Cluster, Outcome } from "../proxmox";

/** Tells the user, on the resource's own row. */
export interface Reporter {
  /** Replaces the last status. */
  status(text: string): void;
  info(text: string): void;
  warn(text: string): void;
}

/** Bounds on waiting, in seconds. */
export interface Patience {
  address: number;
  lock: number;
  heartbeat: number;
  /** For an app's `url`, where the program has no health check. */
  silence: number;
  /** For a health check that has no `timeoutSeconds`. */
  health: number;
}

export interface SessionOptions extends Partial<Omit<RunFacts, "namesAddressOf">> {
  maxParallel?: number;
  patience?: Partial<Patience>;
  /** Whether Pulumi is still there to store a result. */
  isEngineAlive?(): Promise<boolean>;
}

const DEFAULT_MAX_PARALLEL = 4;
const NO_LIMIT_SECONDS = 7 * 24 * 3600;

/** What all resources of one Pulumi run share. */
export class Session {
  /** IDs and addresses that a resource has picked, and that may not show on the node yet. */
  readonly reserved = new Set<number | string>();
  /** The prepared templates of `reuseBase`. One that could not be made is not tried again in this run. */
  readonly bases = new Map<string, Promise<string | undefined>>();
  readonly patience: Patience;
  readonly facts: RunFacts;
  private readonly queues = new Map<string, Limit>();

  constructor(
    readonly cluster: Cluster,
    readonly identities: StackIdentities,
    private readonly options: SessionOptions = {},
  ) {
    this.patience = { address: 120, lock: 600, heartbeat: 10, silence: 30, health: 120, ...options.patience };
    const { defaultNode, reuseBase, reclaim = [] } = options;
    this.facts = { defaultNode, reuseBase, reclaim, namesAddressOf: (owner) => identities.namesAddressOf(owner) };
  }

  async isEngineAlive(): Promise<boolean> {
    return (await this.options.isEngineAlive?.()) ?? true;
  }

  /** For work that failed beside others of its kind, and is tried again alone. */
  readonly alone = pLimit(1);

  /** Lets only `maxParallel` of one kind of work run on a node at once. */
  queue(kind: "create" | "install" | "delete", node: string): Limit {
    const queue = this.queues.get(`${kind} ${node}`) ?? pLimit(this.options.maxParallel ?? DEFAULT_MAX_PARALLEL);
    this.queues.set(`${kind} ${node}`, queue);
    return queue;
  }
}

/** One create, read, update or delete of one resource. */
export class Operation {
  readonly owner: Owner;
  readonly logs: LogPaths;
  /** Under today's name, and under each of its `aliases`. */
  readonly buildLogs: string[];
  readonly cluster: Cluster;
  private deadline: number;
  private readonly warned = new Set<string>();

  constructor(
    readonly session: Session,
    readonly report: Reporter,
    meta: Meta,
    private readonly kind: "create" | "read" | "update" | "delete",
  ) {
    this.owner = ownerOf(meta.urn);
    this.logs = logPaths(this.owner);
    this.buildLogs = [meta.urn, ...(meta.aliases ?? [])].map((urn) => logPaths(ownerOf(urn)).build);
    this.cluster = session.cluster;
    this.deadline = Date.now() + ((kind !== "read" && meta.timeouts[kind]) || NO_LIMIT_SECONDS) * 1000;
  }

  /** Of the resource's `customTimeouts`. Throws when none are left. */
  secondsLeft(phase: Phase): number {
    const seconds = (this.deadline - Date.now()) / 1000;
    if (seconds > 0) return seconds;
    throw new HelperError(ExitCode.timeout, `The time that \`customTimeouts.${this.kind}\` allows is up.`, {
      phase,
      remedy: "Raise it, or run again: the next run carries on from here.",
    });
  }

  /** Tells the user what Proxmox warned of, each thing once. */
  passOnWarnings({ warnings }: Outcome): void {
    for (const warning of warnings.filter((text) => !this.warned.has(text))) {
      this.warned.add(warning);
      this.report.warn(`Proxmox warns: ${warning}`);
    }
  }

  liftTimeLimit(): void {
    this.deadline = Date.now() + NO_LIMIT_SECONDS * 1000;
  }

  /** Asks, ever more slowly, until the answer is yes. False if the time ran out first. */
  async poll(phase: Phase, seconds: number, ask: () => Promise<boolean>): Promise<boolean> {
    const end = Date.now() + seconds * 1000;
    for (let pause = 50; Date.now() < end; pause = Math.min(pause * 1.3, 2000)) {
      await sleep(Math.min(pause, this.secondsLeft(phase) * 1000));
      if (await ask()) return true;
    }
    return false;
  }
}
