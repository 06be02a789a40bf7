import { readFileSync } from "node:fs";
import type { Command } from "commander";
import { ExitCode, HelperError } from "../errors";
import type { Connection, ConnectionSettings } from "../ssh";
import { findProjectDir } from "../settings/project-dir";
import { readStackConfig, readStackEntries } from "./stack-config";

export interface ConnectionOptions {
  stack?: string;
  host?: string;
  port?: string;
  user?: string;
  identity?: string;
  hostKey?: string;
}

const FLAGS: Readonly<Record<string, string>> = {
  "helper:host": "--host",
  "helper:port": "--port",
  "helper:user": "--user",
  "helper:privateKey": "--identity",
  "helper:hostKey": "--host-key",
};

// eslint-disable-next-line @typescript-eslint/no-require-imports -- slow to load, and --help does not need it
const loadSsh = (): typeof import("../ssh") => require("../ssh");

export function addConnectionOptions(command: Command, stackDefault = " (default: the selected stack)"): Command {
  return command
    .option("-s, --stack <name>", `take the connection from this stack's config${stackDefault}`)
    .option("--host <host>", "the node, or its name in ~/.ssh/config; no stack is read unless --stack names one")
    .option("--port <port>", "its SSH port")
    .option("--user <user>", "root, or a user who may run sudo without a password")
    .option("--identity <file>", "a private key file (default: the agent, and the keys in ~/.ssh)")
    .option("--host-key <key>", "the node's public host key, or its SHA256 fingerprint (default: known_hosts)");
}

export function readIdentity(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (cause) {
    throw new HelperError(ExitCode.missingInput, `cannot read the key file: ${(cause as Error).message}`, {
      phase: "settings",
      remedy: "Give --identity the path of a private key.",
    });
  }
}

/** The config of the named or selected stack; none where --host stands alone. */
export async function stackConfigFor({ stack, host }: ConnectionOptions): Promise<Record<string, string>> {
  if (host !== undefined && stack === undefined) return {};
  const query = { stack, projectDir: findProjectDir() };
  try {
    const entries = Object.entries(await readStackEntries(query)).filter(([key]) => /^helper:|:endpoint$/.test(key));
    // Another package's secrets are no reason to ask for the passphrase.
    if (entries.some(([, { secret }]) => secret)) return await readStackConfig({ ...query, showSecrets: true });
    return Object.fromEntries(entries.map(([key, { value = "" }]) => [key, value]));
  } catch (error) {
    if (!(error instanceof HelperError)) throw error;
    const hasNoStack =
      error.code === ExitCode.commandNotFound || /no stack selected|no Pulumi\.yaml|no project/i.test(error.problem);
    if (hasNoStack && stack === undefined && process.env.PROXMOX_VE_ENDPOINT) return {};
    throw error.with({ remedy: `${error.remedy}\nOr name the node with --host.` });
  }
}

/** The flags, laid over a stack's config. */
export function settingsFromOptions(options: ConnectionOptions, config: Record<string, string>): ConnectionSettings {
  const flags: Record<string, string | undefined> = {
    "helper:host": options.host,
    "helper:port": options.port,
    "helper:user": options.user,
    "helper:privateKey": options.identity && readIdentity(options.identity),
    "helper:hostKey": options.hostKey,
  };
  try {
    const settings = loadSsh().connectionSettings((key) => flags[key] ?? config[key], process.env);
    return options.host === undefined ? settings : { ...settings, origin: "command-line" };
  } catch (error) {
    if (!(error instanceof HelperError)) throw error;
    const asGiven = (key: string): string => (flags[key] === undefined ? key : (FLAGS[key] ?? key));
    throw error.with({ problem: error.problem.replace(/helper:\w+/g, asGiven) });
  }
}

/** A connection from the flags, else the stack's config, else the environment. */
export async function connectFromOptions(options: ConnectionOptions): Promise<Connection> {
  return loadSsh().connect(settingsFromOptions(options, await stackConfigFor(options)));
}
