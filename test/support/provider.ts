// Calls the provider as Pulumi's engine does, but in this process: the same code and real SSH, without the CLI's seconds.
import { runtime } from "@pulumi/pulumi";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import type { HelperContainerArgs, HelperError, HelperInstallArgs } from "../../provider";
import type { Patience } from "../../provider/apply";
import { defined, pack, unpack } from "../../provider/model";
import { parseArguments } from "../../provider/resource/inputs/argument-schemas";
import { CONTAINER } from "../../provider/resource/helper-container";
import { INSTALL } from "../../provider/resource/helper-install";
import * as providers from "../../provider/resource/provider";
import { ProviderHost } from "../../provider/resource/provider-host";
import { ignoredFields, timeoutsOf } from "../../provider/resource/inputs/resource-options";
import { StackContext } from "../../provider/resource/inputs/stack-context";

export const FIXTURE_APPS = { dir: path.resolve(__dirname, "../fixtures/apps-misc") };

const emptyFolder = fs.mkdtempSync(path.join(os.tmpdir(), "helper-container-vars-"));
process.on("exit", () => fs.rmSync(emptyFolder, { recursive: true, force: true }));

export interface RunOptions {
  /** Laid over LAB_CONFIG. */
  config?: Record<string, string | undefined>;
  patience?: Partial<Patience>;
  /** The provider's environment, such as HELPER_RECLAIM. */
  env?: Record<string, string>;
}

/** One run of Pulumi, which several resources may share. */
export class Run {
  /** All that the provider told the user, each as `level: text`. */
  readonly messages: string[] = [];
  readonly host: ProviderHost;

  constructor({ config, patience, env = {} }: RunOptions = {}) {
    const note = (level: string) => (text: string) => void this.messages.push(`${level}: ${text}`);
    const reporter = { status: note("status"), info: note("info"), warn: note("warning"), flush: async () => {} };
    const values = { ...JSON.parse(process.env.LAB_CONFIG ?? "{}"), ...config };
    this.host = new ProviderHost({ reporter: () => reporter, announce: () => {}, patience, env });
    this.host.configure({ get: (key) => values[key] });
  }
}

export interface ResourceOptions extends RunOptions {
  stack?: string;
  kind?: "container" | "install";
  ignoreChanges?: string[];
  customTimeouts?: { create?: string; update?: string; delete?: string };
  /** The paths of the arguments that count as secrets. */
  secrets?: string[][];
}

type Args = HelperContainerArgs | HelperInstallArgs;
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- whatever is in the state
type Stored = any;

/** What the program hands to `check`. */
export async function inputsOf(name: string, args: object, options: ResourceOptions = {}): Promise<Stored> {
  const { stack = "dev", secrets = [], ignoreChanges } = options;
  const kind: Stored = options.kind === "install" ? INSTALL : CONTAINER;
  const urn = `urn:pulumi:${stack}::test::${kind.type}::${name}`;
  const meta = { urn, ignored: ignoredFields(ignoreChanges), timeouts: timeoutsOf(options) };
  const parsed = parseArguments(kind.schema, { varsDir: emptyFolder, ...args });
  const { spec } = await kind.inputs({ name, args: parsed, secrets, meta, context: new StackContext() });
  return { ...defined(spec), __provider: "loader" };
}

/** One resource and its state. A failed operation rejects with the HelperError. */
export class Resource {
  /** As Pulumi stores them. */
  private stored: { outputs?: Stored; inputs: Stored } = { inputs: {} };
  /** Of the last operation. */
  messages: string[] = [];
  private hasInitErrors = false;

  constructor(
    public name: string,
    readonly options: ResourceOptions = {},
  ) {}

  get state(): Stored {
    return this.stored.outputs && unpack(this.stored.outputs);
  }

  set state(outputs: Stored) {
    this.stored = { ...this.stored, outputs };
  }

  get inputs(): Stored {
    return unpack(this.stored.inputs);
  }

  set inputs(inputs: Stored) {
    this.stored = { ...this.stored, inputs };
  }

  get ctid(): number {
    return this.state.ctid;
  }

  get text(): string {
    return this.messages.join("\n");
  }

  preview(args: Args, run?: Run): Promise<"create" | "same" | "update" | "replace"> {
    return this.operate(run, async (provider) => (await this.decide(provider, args)).step);
  }

  up(args: Args, run?: Run): Promise<Stored> {
    return this.operate(run, async (provider) => {
      const decision = await this.decide(provider, args);
      if (decision.step === "replace") {
        decision.inputs = await this.check(provider, args, {});
        await provider.delete("id", copy(this.stored.outputs));
        this.forget();
      }
      const { step, inputs } = decision;
      try {
        if (step === "update")
          this.state = copy((await provider.update("id", copy(this.stored.outputs), copy(inputs))).outs);
        else if (step !== "same") this.state = copy((await provider.create(copy(inputs))).outs);
        this.hasInitErrors = false;
      } catch (error) {
        const { id, properties } = error as Stored;
        if (id) Object.assign(this, { state: copy(properties), inputs, hasInitErrors: true });
        throw error;
      }
      this.inputs = inputs;
      return this.state;
    });
  }

  /** Gives nothing once the resource has left the state. */
  refresh(run?: Run): Promise<Stored> {
    return this.operate(run, async (provider) => {
      const { id, props, inputs = this.stored.inputs } = await provider.read("id", copy(this.stored.outputs));
      if (!id) return this.forget();
      await provider.diff("id", copy(props), this.stored.inputs);
      Object.assign(this, { state: copy(props), inputs: copy(inputs), hasInitErrors: false });
      return this.state;
    });
  }

  destroy(run?: Run): Promise<void> {
    return this.operate(run, async (provider) => {
      if (this.state) await provider.delete("id", copy(this.stored.outputs));
      this.forget();
    });
  }

  /** As `pulumi state delete`, or a run that was killed before it stored anything. */
  forget(): void {
    Object.assign(this, { state: undefined, inputs: {}, hasInitErrors: false });
  }

  private async check(provider: Stored, args: Args, olds: Stored): Promise<Stored> {
    const news = pack(await inputsOf(this.name, args, this.options), Object.keys(args));
    const { inputs, failures } = await provider.check(olds, news);
    if (failures) throw new Error(failures[0].reason);
    return copy(inputs);
  }

  private async decide(provider: Stored, args: Args) {
    const inputs = await this.check(provider, args, this.stored.inputs);
    if (!this.state) return { step: "create" as const, inputs };
    const { changes, replaces } = await provider.diff("id", copy(this.stored.outputs), copy(inputs));
    const step = replaces?.length ? "replace" : changes || this.hasInitErrors ? "update" : "same";
    return { step: step as "same" | "update" | "replace", inputs };
  }

  private async operate<T>(shared: Run | undefined, call: (provider: Stored) => Promise<T>): Promise<T> {
    const run = shared ?? new Run(this.options);
    this.messages = run.messages;
    try {
      return await call(providers[this.options.kind ?? "container"](run.host));
    } catch (error) {
      throw (error as Error).name === "Error" ? ((error as Error).cause ?? error) : error;
    } finally {
      if (!shared) run.host.close();
    }
  }
}

/** As the engine does: refuses `undefined` anywhere, and hands the provider its secrets unwrapped. */
function copy<T>(value: T): T {
  const refuse = (key: string, item: unknown) => {
    if (item === undefined) throw new TypeError(`undefined at "${key}"`);
    return runtime.isRpcSecret(item) ? runtime.unwrapRpcSecret(item) : item;
  };
  return JSON.parse(JSON.stringify(value, refuse));
}

/** The error of an operation that must fail. */
export async function errorOf(operation: Promise<unknown>): Promise<HelperError> {
  const outcome = await operation.then(
    () => undefined,
    (error: HelperError) => error,
  );
  if (!outcome) throw new Error("Expected a failure.");
  return outcome;
}
