import type * as pulumi from "@pulumi/pulumi";
import { Operation, OVER_SSH, Session, type ClusterAccess, type Patience } from "../apply";
import { ExitCode, HelperError, isDebugging, recordFailure, secrets, toHelperError } from "../errors";
import { Unfinished, type Call } from "../lifecycle";
import { distinctPaths, secretsOf, type ContainerSpec, type InstallMemory, type InstallSpec } from "../model";
import { RECLAIM_VARIABLE, StackIdentities } from "../plan";
import { Cluster, splitList } from "../proxmox";
import { plainStackConfig, readValue } from "../settings";
import { findProjectDir } from "../settings/project-dir";
import { connect, connectionSettings, type Connection, type Shell } from "../ssh";
import { engineReporter, isEngineAlive, type FlushableReporter } from "./engine-reporter";
import { storedOutputs } from "./marked-secrets";

type Config = Pick<pulumi.dynamic.Config, "get">;

export interface HostOptions {
  reporter?(urn: string): FlushableReporter;
  /** Takes the line that sums up a new container. */
  announce?(line: string): void;
  patience?: Partial<Patience>;
  /** Default: the process's own. */
  env?: NodeJS.ProcessEnv;
  /** Default: SSH to `helper:host`. */
  access?: ClusterAccess;
}

function reclaimedIn(env: NodeJS.ProcessEnv): (number | "all")[] {
  const words = splitList(env[RECLAIM_VARIABLE]);
  if (words.every((word) => /^(all|\d+)$/.test(word)))
    return words.map((word) => (word === "all" ? word : Number(word)));
  throw new HelperError(ExitCode.invalidInput, `${RECLAIM_VARIABLE} is "${words.join(",")}".`, {
    phase: "settings",
    remedy: "Set it to IDs of containers, such as 100,101, or to `all`.",
  });
}

/** What the providers of one Pulumi run share: one connection, and the way failures reach the engine. */
export class ProviderHost {
  readonly identities = new StackIdentities();
  /** The resources whose next `diff` is a preview of the program's change, and not part of a refresh. */
  readonly checked = new Set<string>();
  /** The resources in which a refresh has just found nothing new. */
  readonly unchanged = new Set<string>();
  /** What is to be created, by URN. A delete of the same URN is then the first half of a replacement. */
  readonly upcoming = new Map<string, ContainerSpec>();
  /** New URNs by old ones. */
  readonly renamed = new Map<string, string>();
  /** The IDs of the containers that this run has deleted, by their resources' URNs. */
  readonly deleted = new Map<string, number>();
  /** The tokens of the containers that stay, by their resources' URNs. */
  readonly held = new Map<string, string>();
  /** The tokens of the containers that a refresh has found gone, by their resources' URNs. */
  readonly lost = new Map<string, string>();
  /** The unfinished resources whose plan needs no new container. */
  readonly resumable = new Set<string>();
  private config: Config = { get: () => undefined };
  private connection?: Connection;
  private session?: Session;

  constructor(private readonly options: HostOptions = {}) {}

  /** Synchronous, since the engine's first calls do not wait for it. */
  configure(config: Config): void {
    this.config = config;
  }

  /** Whether the user has said that containers which are in no state are to be taken back. */
  get isReclaiming(): boolean {
    return Boolean((this.options.env ?? process.env)[RECLAIM_VARIABLE]);
  }

  close(): void {
    this.connection?.close();
  }

  /** Pulumi gathers what a provider prints under the stack, so these lines make one block. */
  announce(line: string): void {
    (this.options.announce ?? console.log)(line);
  }

  /** Runs a call that needs no node. */
  async locally<Result>(
    specs: InstallSpec[],
    call: (report: FlushableReporter) => Result | Promise<Result>,
  ): Promise<Result> {
    for (const secret of specs.flatMap(secretsOf)) secrets.add(secret);
    const report = (this.options.reporter ?? engineReporter)(specs[0]?.__helper.urn ?? "");
    try {
      return await call(report);
    } finally {
      await report.flush();
    }
  }

  /** Runs a call against the node. The first spec is the current one. */
  async operate<Result>(
    kind: "create" | "read" | "update" | "delete",
    specs: [InstallSpec, ...InstallSpec[]],
    call: (call: Call) => Promise<Result>,
  ): Promise<Result> {
    try {
      const { access = OVER_SSH } = this.options;
      return await this.locally(specs, (report) =>
        call({ op: new Operation(this.open(), report, specs[0].__helper, kind), access }),
      );
    } catch (thrown) {
      if (!(thrown instanceof Unfinished)) throw forEngine(toHelperError(thrown, kind));
      // Pulumi keeps a resource whose error has these, and shows only `reasons`.
      const { error, id, state } = thrown as Unfinished<InstallSpec & { __state: InstallMemory }>;
      // The node may still have an old value that was a secret, where the new one is not.
      const __helper = { ...state.__helper, secrets: distinctPaths(specs.flatMap((spec) => spec.__helper.secrets)) };
      const stored = storedOutputs({ ...state, __helper, __state: { ...state.__state, marksSecrets: true } });
      const { __provider } = specs[0] as { __provider?: string };
      throw Object.assign(forEngine(error), { id, properties: { ...stored, __provider }, reasons: [error.message] });
    }
  }

  /** Pulumi hands a destroy, and the delete of a stack's last container, the config of the last `up`. */
  sharedBackupTo(stack: string): string | undefined {
    const given = plainStackConfig(findProjectDir(), stack, "helper:backupTo") ?? this.get("helper:backupTo");
    return readValue("containerStorage", given).value as string | undefined;
  }

  private readonly get = (key: string): string | undefined => {
    const value: unknown = this.config.get(key);
    return typeof value === "object" ? JSON.stringify(value) : value?.toString();
  };

  private open(): Session {
    if (this.session) return this.session;
    const { get } = this;
    const maxParallel = get("helper:maxParallel");
    if (maxParallel !== undefined && !/^[1-9]\d*$/.test(maxParallel)) {
      throw new HelperError(ExitCode.invalidInput, `The config \`helper:maxParallel\` is "${maxParallel}".`, {
        phase: "settings",
        remedy: "Set it to a whole number, at least 1.",
      });
    }
    // Nothing is dialled before the first command.
    const shell: Shell = {
      run: (...call) => (this.connection ??= connect(connectionSettings(get, process.env))).run(...call),
    };
    const options = {
      defaultNode: get("helper:node"),
      reuseBase: get("helper:reuseBase") === "true",
      maxParallel: maxParallel ? Number(maxParallel) : undefined,
      patience: this.options.patience,
      reclaim: reclaimedIn(this.options.env ?? process.env),
      isEngineAlive,
    };
    return (this.session = new Session(new Cluster(shell), this.identities, options));
  }
}

/** Pulumi's host prints `${error}: ${error.stack}` beside the message, which would show the whole report twice. */
export function forEngine(error: HelperError): Error {
  recordFailure(error);
  const stack = isDebugging() ? error.stack : `exit code ${error.code}`;
  return Object.assign(new Error(error.message, { cause: error }), { stack, toString: () => "helper-container" });
}
