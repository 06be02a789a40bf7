// Drives the real Pulumi CLI through the Automation API, on a throw-away project and file backend.
import { LocalWorkspace, PulumiCommand, type ConfigMap, type OpMap, type Stack } from "@pulumi/pulumi/automation";
import { execFile } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import os from "node:os";
import path from "node:path";
import { pulumiCli, pulumiEnvironment } from "../../scripts/pulumi-cli.cjs";

const ROOT = path.resolve(__dirname, "../..");
const load = createRequire(__filename);
const { getStore } = load("@pulumi/pulumi/runtime/state") as {
  getStore(): { settings: { options: { rootDirectory: string } } };
};
const cli = pulumiCli();
// The Automation API looks for the CLI on this process's own PATH.
process.env.PATH = cli.path;
let command: Promise<PulumiCommand> | undefined;

/** Whether `project.cli("up")` can run a program. A CLI that was built with Go can run only inline ones. */
export const hasLanguageHost: boolean = cli.hasLanguageHost;

/** A function that returns the outputs, or the path of a program file, from the repository's top folder. */
export type Program = (() => unknown) | string;

/** Objects become JSON, `{ secret }` a secret, and `undefined` removes. A key with a dot is a path. */
export type StackConfig = Record<string, unknown>;

export interface ProjectOptions {
  program?: Program;
  /** A folder, from the repository's top folder, that is copied into the project. */
  copy?: string;
  /** Contents by path in the project, such as `default.vars`. */
  files?: Record<string, string | Buffer>;
  /** Laid over LAB_CONFIG, when in a lab. */
  config?: StackConfig;
  /** For the program, the CLI and the provider. */
  env?: Record<string, string>;
  name?: string;
  stack?: string;
}

export interface Run {
  /** All that the CLI printed. */
  text: string;
  /** Resources by operation, such as `{ create: 2, same: 1 }`. The stack itself counts as one. */
  changes: OpMap;
}

const scratch = fs.realpathSync(
  fs.mkdtempSync(path.join(process.env.LAB_DIR ?? os.tmpdir(), "helper-container-test-")),
);
process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true }));

function loadAfresh(program: string): unknown {
  const file = load.resolve(path.resolve(ROOT, program));
  const isOwn = (loaded: string) =>
    loaded.startsWith(path.dirname(file) + path.sep) && !loaded.includes("node_modules");
  for (const loaded of Object.keys(load.cache).filter(isOwn)) delete load.cache[loaded];
  return { ...(load(file) as object) };
}

export function processesIn(folder: string): { pid: number; isProvider: boolean }[] {
  return fs.readdirSync("/proc").flatMap((pid) => {
    try {
      if (!/^\d+$/.test(pid) || fs.readlinkSync(`/proc/${pid}/cwd`) !== folder) return [];
      return {
        pid: Number(pid),
        isProvider: fs.readFileSync(`/proc/${pid}/cmdline`, "utf8").includes("dynamic-provider"),
      };
    } catch {
      return []; // It ended meanwhile.
    }
  });
}

/** An operation that fails rejects with an error whose message is all that the CLI printed. */
export class Project {
  /** Assign to it to change the program between operations. */
  program: Program;
  stack!: Stack;

  constructor(
    readonly dir: string,
    private readonly options: ProjectOptions,
  ) {
    this.program = options.program ?? (() => ({}));
  }

  /** What the Automation API runs. Its server sets no root directory, so that is done here. */
  readonly inlineProgram = async (): Promise<Record<string, unknown>> => {
    getStore().settings.options.rootDirectory = this.dir;
    const { program } = this;
    return (await (typeof program === "string" ? loadAfresh(program) : program())) as Record<string, unknown>;
  };

  writeFiles(files: Record<string, string | Buffer>): void {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(path.join(this.dir, name)), { recursive: true });
      fs.writeFileSync(path.join(this.dir, name), content);
    }
  }

  async setConfig(config: StackConfig): Promise<void> {
    const [plain, nested]: [ConfigMap, ConfigMap] = [{}, {}];
    for (const [key, given] of Object.entries(config)) {
      const { secret } = Object(given) as { secret?: unknown };
      const value = secret ?? given;
      const text = typeof value === "string" ? value : JSON.stringify(value);
      if (given === undefined) await this.stack.removeConfig(key, key.includes("."));
      else (key.includes(".") ? nested : plain)[key] = { value: text, secret: secret !== undefined };
    }
    if (Object.keys(plain).length > 0) await this.stack.setAllConfig(plain);
    if (Object.keys(nested).length > 0) await this.stack.setAllConfig(nested, true);
  }

  async preview(options: Parameters<Stack["preview"]>[0] = {}): Promise<Run> {
    const result = await this.operate(() => this.stack.preview({ diff: true, color: "never", ...options }));
    return { text: result.stdout + result.stderr, changes: result.changeSummary };
  }

  /** `outputs` are plain values, secrets included. */
  async up(options: Parameters<Stack["up"]>[0] = {}): Promise<Run & { outputs: Record<string, unknown> }> {
    const result = await this.operate(() => this.stack.up({ diff: true, color: "never", ...options }));
    const outputs = Object.entries(result.outputs).map(([name, { value }]) => [name, value as unknown]);
    return { ...summarise(result), outputs: Object.fromEntries(outputs) as Record<string, unknown> };
  }

  async refresh(options: Parameters<Stack["refresh"]>[0] = {}): Promise<Run> {
    return summarise(await this.operate(() => this.stack.refresh({ color: "never", ...options })));
  }

  async destroy(options: Parameters<Stack["destroy"]>[0] = {}): Promise<Run> {
    return summarise(await this.operate(() => this.stack.destroy({ color: "never", ...options })));
  }

  /** Runs the CLI itself in the project's folder, and returns all that it printed. */
  cli(...args: string[]): Promise<string> {
    const options = { cwd: this.dir, env: { ...process.env, ...this.stack.workspace.envVars }, maxBuffer: 1 << 28 };
    return new Promise((resolve, reject) => {
      execFile("pulumi", ["--non-interactive", ...args], options, (error, stdout, stderr) =>
        error ? reject(new Error(stdout + stderr, { cause: error })) : resolve(stdout + stderr),
      );
    });
  }

  /** The state as it is stored, with its secrets encrypted. */
  stateText(): Promise<string> {
    return this.cli("stack", "export");
  }

  /** The custom resources in state, without providers, with their secrets decrypted. */
  async resources(): Promise<{ urn: string; id: string; inputs: unknown; outputs: unknown; initErrors?: string[] }[]> {
    const { resources = [] } = (await this.stack.exportStack()).deployment;
    return resources.filter(
      (r: { custom: boolean; type: string }) => r.custom && !r.type.startsWith("pulumi:providers:"),
    );
  }

  /** Signals the processes of the running operation (Linux only). After killing the CLI, call `stack.cancel()`. */
  kill(which: "cli" | "provider" | "both" = "both", signal: NodeJS.Signals = "SIGKILL"): void {
    for (const { pid, isProvider } of processesIn(this.dir)) {
      if (which === "both" || isProvider === (which === "provider")) process.kill(pid, signal);
    }
  }

  /** An inline program reads this process's environment. */
  private async operate<T>(operation: () => Promise<T>): Promise<T> {
    const before = Object.keys(this.options.env ?? {}).map((key) => [key, process.env[key]] as const);
    Object.assign(process.env, this.options.env);
    try {
      return await operation();
    } finally {
      for (const [key, value] of before) {
        if (value === undefined) delete process.env[key];
        else process.env[key] = value;
      }
    }
  }
}

function summarise(result: { stdout: string; stderr: string; summary: { resourceChanges?: OpMap } }): Run {
  return { text: result.stdout + result.stderr, changes: result.summary.resourceChanges ?? {} };
}

/** The text of an operation that must fail. */
export async function failure(operation: Promise<unknown>): Promise<string> {
  const outcome = await operation.then(
    (result) => ({ result }),
    (error: Error) => error.message,
  );
  if (typeof outcome === "string") return outcome;
  throw new Error(`Expected a failure, and got: ${(outcome.result as Partial<Run>)?.text ?? outcome.result}`);
}

function labConfig(): StackConfig {
  const config = JSON.parse(process.env.LAB_CONFIG ?? "{}") as StackConfig;
  return config["helper:privateKey"]
    ? { ...config, "helper:privateKey": { secret: config["helper:privateKey"] } }
    : config;
}

/** A project in which this package and the SDK resolve, with one stack. It is removed when the process ends. */
export async function createProject(options: ProjectOptions = {}): Promise<Project> {
  const { name = "test", stack = "dev" } = options;
  const home = fs.mkdtempSync(path.join(scratch, "project-"));
  const project = new Project(path.join(home, "project"), options);
  if (options.copy) fs.cpSync(path.resolve(ROOT, options.copy), project.dir, { recursive: true });
  project.writeFiles({ "Pulumi.yaml": `name: ${name}\nruntime: nodejs\n`, ...options.files });
  fs.mkdirSync(path.join(project.dir, "node_modules"));
  fs.symlinkSync(ROOT, path.join(project.dir, "node_modules/pulumi-helper-container"), "junction");
  fs.symlinkSync(path.join(ROOT, "node_modules/@pulumi"), path.join(project.dir, "node_modules/@pulumi"), "junction");

  project.stack = await LocalWorkspace.createStack(
    { projectName: name, stackName: stack, program: project.inlineProgram },
    {
      workDir: project.dir,
      envVars: { ...pulumiEnvironment(home), ...options.env },
      pulumiCommand: await (command ??= PulumiCommand.get()),
    },
  );
  const config = Object.entries({ ...labConfig(), ...options.config }).filter(([, value]) => value !== undefined);
  await project.setConfig(Object.fromEntries(config));
  return project;
}
