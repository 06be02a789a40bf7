import { Command } from "commander";
import { readFileSync } from "node:fs";
import {
  addConnectionOptions,
  settingsFromOptions,
  stackConfigFor,
  type ConnectionOptions,
} from "../../provider/cli/node-connection";
import { resolveLayers, type Settings, type Vars } from "../../provider/settings";
import type { ConnectionSettings } from "../../provider/ssh";

interface Flags extends ConnectionOptions {
  node?: string;
  storage?: string;
  templateStorage?: string;
  bridge?: string;
  vlan?: string;
  address?: string;
  gateway?: string;
  ctid?: string;
  yes?: boolean;
}

export interface Options {
  /** The stack config that reaches the node, and no other. */
  config: Record<string, string>;
  connection: ConnectionSettings;
  node?: string;
  vars: Vars;
  settings: Settings;
  yes: boolean;
}

export const NAME = "helper-check";
const CONNECTION_KEY =
  /^helper:(host|port|user|password|privateKey|privateKeyPassword|agentSocketPath|hostKey|proxy)$|^proxmoxve:endpoint$/;

function parseFlags(isInLab: boolean): Flags {
  const command = addConnectionOptions(new Command("npm run check:node --"))
    .description("Runs the life cycle of one throw-away container on a Proxmox VE node, and prints a report.")
    .option("--node <name>", "another node of the cluster")
    .option("--storage <id>", "for the container's disks")
    .option("--template-storage <id>", "for the Debian template")
    .option("--bridge <name>", "default: vmbr0")
    .option("--vlan <tag>", "its VLAN")
    .option("--address <cidr>", "a free IPv4 address, such as 192.168.1.50/24 (default: DHCP)")
    .option("--gateway <address>", "for --address")
    .option("--ctid <id>", "default: the next free one")
    .option("-y, --yes", "do not ask before starting")
    .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
    .parse();
  const flags = command.opts<Flags>();
  // Never a guess from the environment or the selected stack: this changes the host.
  if (!isInLab && flags.host === undefined && flags.stack === undefined)
    command.error("Name the node: npm run check:node -- --host pve.lan\nAdd --help for the other options.");
  return flags;
}

const given = <Value>(values: Record<string, Value | undefined>) =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Record<string, Value>;

/** Also takes from the environment what would otherwise reach the container or its stack. */
export async function readOptions(): Promise<Options> {
  const { LAB_CONFIG } = process.env;
  for (const name of Object.keys(process.env)) if (/^(var_|LAB_CONFIG$)/i.test(name)) delete process.env[name];

  const flags = parseFlags(LAB_CONFIG !== undefined);
  const isNamed = flags.host !== undefined || flags.stack !== undefined;
  const stack: Record<string, string> = isNamed ? await stackConfigFor(flags) : JSON.parse(LAB_CONFIG!);
  const connection = settingsFromOptions(flags, stack);
  const config = {
    ...Object.fromEntries(Object.entries(stack).filter(([key]) => CONNECTION_KEY.test(key))),
    ...given({
      "helper:host": flags.host,
      "helper:port": flags.port,
      "helper:user": flags.user,
      "helper:privateKey": flags.identity && readFileSync(flags.identity, "utf8"),
      "helper:hostKey": flags.hostKey,
    }),
  };
  const { storage, templateStorage, bridge, vlan, address, gateway, ctid } = flags;
  const chosen = given({ containerStorage: storage, templateStorage, brg: bridge, vlan, net: address, gateway, ctid });
  const vars = { ram: 256, disk: 2, ...chosen } as Vars;
  // This folder holds no .vars file.
  const { settings } = resolveLayers({ name: NAME, vars, env: {}, projectDir: __dirname });
  return { config, connection, node: flags.node ?? stack["helper:node"], vars, settings, yes: flags.yes === true };
}
