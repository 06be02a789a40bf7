import { isAbsolute } from "node:path";
import * as pulumi from "@pulumi/pulumi";
import type { OpenOptions } from "../../catalog";
import { ExitCode, HelperError } from "../../errors";
import {
  configSecretInputs,
  nearest,
  problemsIn,
  readValue,
  resolveLayers,
  secureConfigPaths,
  UNKNOWN,
} from "../../settings";
import type { AppDefaults, LayerInputs, Resolution, Vars } from "../../settings";
import { findProjectDir } from "../../settings/project-dir";
import { containerSchema, type ContainerArguments } from "./argument-schemas";
import { plainCredentials } from "./plain-config";

const CONFIG_KEYS = [
  ...["host", "port", "user", "password", "privateKey", "privateKeyPassword", "agentSocketPath", "hostKey", "proxy"],
  ...[
    "node",
    "varsDir",
    "source",
    "strict",
    "maxParallel",
    "vars",
    "containers",
    "backupTo",
    "backupSchedule",
    "patch",
    "update",
    "keepOtherTags",
    "reuseBase",
  ],
];

const contexts = new WeakMap<object, StackContext>();

/** The SDK keeps this out of its types. Without it, all config counts as secret. */
const isSecretConfig = (key: string): boolean =>
  (pulumi.runtime as { isConfigSecret?(key: string): boolean }).isConfigSecret?.(key) ?? true;

function jsonConfig(key: string): unknown {
  const text = pulumi.runtime.getConfig(key);
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch {
    throw new HelperError(ExitCode.invalidInput, `The config \`${key}\` is not of the right kind.`, {
      phase: "settings",
      remedy: ["helper:strict", "helper:keepOtherTags", "helper:reuseBase"].includes(key)
        ? "Set it to true or false."
        : `It is an object. Set a key of it with: pulumi config set --path ${key}.KEY VALUE`,
    });
  }
}

function backupConfig(): string | undefined {
  const { value, problem } = readValue(
    "containerStorage",
    pulumi.runtime.getConfig("helper:backupTo"),
    "The config `helper:backupTo`",
  );
  if (problem) throw new HelperError(ExitCode.invalidInput, problem, { phase: "settings", remedy: "Correct it." });
  return value as string | undefined;
}

function backupScheduleConfig(): ContainerArguments["backupSchedule"] {
  const given = jsonConfig("helper:backupSchedule");
  const { data, error } = containerSchema.shape.backupSchedule.safeParse(given);
  if (!error) return data;
  const problems = error.issues.map(
    ({ path, message }) => `${["helper:backupSchedule", ...path].join(".")}: ${message}`,
  );
  throw problemsIn("the config", problems, "Correct it with `pulumi config set --path`.");
}

/** What the resources of one run of a program share: its folder and its config. */
export class StackContext {
  // An inline program of the Automation API is told no folder: it gets a placeholder.
  readonly projectDir = isAbsolute(pulumi.getRootDirectory()) ? pulumi.getRootDirectory() : findProjectDir();
  readonly source = jsonConfig("helper:source");
  readonly backupTo = backupConfig();
  readonly backupSchedule = backupScheduleConfig();
  readonly patch = pulumi.runtime.getConfig("helper:patch");
  readonly update = pulumi.runtime.getConfig("helper:update");
  readonly keepOtherTags = jsonConfig("helper:keepOtherTags") === true || undefined;
  /** Only the provider acts on it. Reading it here lets preview refuse a typo. */
  readonly reuseBase = jsonConfig("helper:reuseBase") === true;
  private readonly vars = jsonConfig("helper:vars");
  private readonly containers = jsonConfig("helper:containers") as Record<string, unknown> | undefined;
  private readonly strict = jsonConfig("helper:strict") === true;
  private readonly varsDir = pulumi.runtime.getConfig("helper:varsDir");
  private readonly secret = { vars: isSecretConfig("helper:vars"), containers: isSecretConfig("helper:containers") };
  private readonly securePaths =
    this.vars || this.containers ? secureConfigPaths(this.projectDir, pulumi.getStack()) : undefined;
  private readonly warned = new Set<string>();

  /** One process can run many programs, so a context is kept by the stack's own resource. */
  static current(): StackContext {
    const stack = pulumi.runtime.getStackResource();
    const known = stack && contexts.get(stack);
    if (known) return known;
    const context = new StackContext();
    if (stack) contexts.set(stack, context);
    context.warnOfUnknownKeys();
    const securePaths = (): string[][] | undefined => secureConfigPaths(context.projectDir, pulumi.getStack());
    for (const warning of plainCredentials(pulumi.runtime.allConfig(), isSecretConfig, securePaths))
      context.warnOnce(warning);
    return context;
  }

  resolve(
    name: string,
    app: AppDefaults | undefined,
    args: Pick<LayerInputs, "vars" | "varsDir" | "strict">,
    secretVars: string[],
  ): Resolution {
    const containerConfig = this.containers && Object.hasOwn(this.containers, name) ? this.containers[name] : undefined;
    const config = { name, stackConfig: this.vars, containerConfig };
    return resolveLayers({
      ...config,
      app,
      vars: args.vars,
      varsDir: args.varsDir ?? this.varsDir,
      strict: args.strict ?? this.strict,
      env: process.env,
      projectDir: this.projectDir,
      secretInputs: {
        ...configSecretInputs({ ...config, secret: this.secret, securePaths: this.securePaths }),
        resource: secretVars,
      },
    });
  }

  /** For opening a source. The token takes a resolution of its own, so it is looked for only by a download. */
  openOptions(name: string, args: { vars?: unknown; varsDir?: string }): OpenOptions {
    const token = (): string | undefined => this.githubToken(name, args);
    return {
      projectDir: this.projectDir,
      get githubToken() {
        return token();
      },
    };
  }

  /** Fetching a source comes before the app's own settings can be known. */
  private githubToken(name: string, args: { vars?: unknown; varsDir?: string }): string | undefined {
    try {
      const { githubToken } = this.resolve(name, undefined, { ...args, vars: args.vars as Vars }, []).settings;
      return githubToken === UNKNOWN ? undefined : githubToken;
    } catch {
      // The real resolution reports this.
      return undefined;
    }
  }

  /** A line of default.vars is worth one warning, not one for each container. */
  warnOnce(warning: string, urn?: string): void {
    if (this.warned.has(warning)) return;
    this.warned.add(warning);
    // Given the resource itself, the SDK would wait for its creation. If that fails, no later line is ever logged.
    void pulumi.log.warn(warning, urn === undefined ? undefined : ({ urn: pulumi.output(urn) } as pulumi.Resource));
  }

  private warnOfUnknownKeys(): void {
    for (const key of Object.keys(pulumi.runtime.allConfig())) {
      const name = /^helper:(.*)/.exec(key)?.[1];
      if (name === undefined || CONFIG_KEYS.includes(name) || pulumi.getProject() === "helper") continue;
      const similar = nearest(name, CONFIG_KEYS);
      this.warnOnce(
        `The config \`${key}\` means nothing here${similar ? `; did you mean \`helper:${similar}\`?` : "."}`,
      );
    }
  }
}
