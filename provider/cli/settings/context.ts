import type { Command } from "commander";
import { resolve } from "node:path";
import type { App } from "../../catalog/apps/app";
import type { Catalog } from "../../catalog/apps/catalog";
import { openCatalog } from "../../catalog/sources/open";
import type { Source } from "../../catalog/sources/source";
import { configSecretInputs, readValue, secureConfigPaths, type LayerInputs } from "../../settings";
import { settingsError } from "../../settings/findings";
import { isRecord } from "../../settings/layers/object-layer";
import { findProjectDir } from "../../settings/project-dir";
import { readChosenStack } from "./chosen-stack";
import type { StackEntries } from "../stack-config";

export interface ContextOptions {
  varsDir?: string;
  stack?: string;
  /** Of the commands that connect. Where it stands alone, no stack is read. */
  host?: string;
  sourceDir?: string;
  strict?: boolean;
}

export function addContextOptions(command: Command): Command {
  // The options for connecting bring a --stack of their own.
  if (!command.options.some((option) => option.long === "--stack")) {
    command.option("-s, --stack <name>", "use this stack's config (default: the selected stack, if there is one)");
  }
  return command
    .option("--vars-dir <folder>", "the folder of default.vars and defaults/ (default: the project's folder)")
    .option("--source-dir <folder>", "take apps from this checkout of the scripts");
}

/** What the project, the stack and the command line say, before any app is chosen. */
export interface Context {
  projectDir: string;
  varsDir?: string;
  catalog(): Promise<Catalog>;
  inputsFor(slug: string | undefined, name: string): Promise<LayerInputs>;
}

function objectAt(entries: StackEntries, key: string): Record<string, unknown> | undefined {
  const text = entries[key]?.value;
  if (text === undefined) return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    value = text;
  }
  if (isRecord(value)) return value;
  throw settingsError(
    `${key} in the stack's config must be an object.`,
    `Use: pulumi config set --path ${key}.KEY VALUE`,
  );
}

function isStrict(entries: StackEntries): boolean {
  // Any switch reads the same way.
  const { value, problem } = readValue("verbose", entries["helper:strict"]?.value, "helper:strict");
  if (problem) throw settingsError(problem, "Use: pulumi config set helper:strict true");
  return value === true;
}

export async function openContext(options: ContextOptions): Promise<Context> {
  const projectDir = findProjectDir();
  const { stack, entries } = await readChosenStack(options, projectDir);
  const varsDir = options.varsDir === undefined ? entries["helper:varsDir"]?.value : resolve(options.varsDir);
  const source = options.sourceDir ? { dir: resolve(options.sourceDir) } : objectAt(entries, "helper:source");
  const catalog = (): Promise<Catalog> => openCatalog(source as Source | undefined, { projectDir });

  async function inputsFor(slug: string | undefined, name: string): Promise<LayerInputs> {
    const containers = objectAt(entries, "helper:containers") ?? {};
    const config = {
      name,
      stackConfig: objectAt(entries, "helper:vars"),
      containerConfig: Object.hasOwn(containers, name) ? containers[name] : undefined,
    };
    const secretInputs = configSecretInputs({
      ...config,
      secret: { vars: !!entries["helper:vars"]?.secret, containers: !!entries["helper:containers"]?.secret },
      securePaths: stack === undefined ? undefined : secureConfigPaths(projectDir, stack),
    });
    const app = slug === undefined ? undefined : (await catalog()).find(slug);
    const strict = options.strict ?? isStrict(entries);
    return { ...config, app, env: process.env, projectDir, varsDir, strict, secretInputs };
  }

  return { projectDir, varsDir, catalog, inputsFor };
}

/** The app that reads `defaults/<name>.vars`. */
export function appOfFile(name: string, catalog: Catalog): App | undefined {
  return catalog.lookUp(name) ?? catalog.list().find((app) => app.nsapp === name);
}
