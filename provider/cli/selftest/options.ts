import { resolveLayers, type Settings, type Vars } from "../../settings";
import type { ConnectionSettings } from "../../ssh";
import { readIdentity, settingsFromOptions, stackConfigFor, type ConnectionOptions } from "../node-connection";

export interface Flags extends ConnectionOptions {
  node?: string;
  storage?: string;
  templateStorage?: string;
  backupStorage?: string;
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
  backupStorage?: string;
  vars: Vars;
  settings: Settings;
  yes: boolean;
}

export const PROJECT = "helper-container-check";
export const NAME = "helper-check";
const CONNECTION_KEY =
  /^helper:(host|port|user|password|privateKey|privateKeyPassword|agentSocketPath|hostKey|proxy)$|^proxmoxve:endpoint$/;

const given = <Value>(values: Record<string, Value | undefined>): Record<string, Value> =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Record<string, Value>;

/** Also takes from the environment the settings that would otherwise reach the container. */
export async function readOptions(flags: Flags): Promise<Options> {
  for (const name of Object.keys(process.env)) if (/^var_/i.test(name)) delete process.env[name];
  const stack = await stackConfigFor(flags);
  const connection = settingsFromOptions(flags, stack);
  const config = {
    ...Object.fromEntries(Object.entries(stack).filter(([key]) => CONNECTION_KEY.test(key))),
    ...given({
      "helper:host": flags.host,
      "helper:port": flags.port,
      "helper:user": flags.user,
      "helper:privateKey": flags.identity && readIdentity(flags.identity),
      "helper:hostKey": flags.hostKey,
    }),
  };
  const { storage, templateStorage, bridge, vlan, address, gateway, ctid } = flags;
  const chosen = given({ containerStorage: storage, templateStorage, brg: bridge, vlan, net: address, gateway, ctid });
  const vars = { ram: 256, disk: 2, ...chosen } as Vars;
  // This folder holds no .vars file.
  const { settings } = resolveLayers({ name: NAME, vars, env: {}, projectDir: __dirname });
  const { node = stack["helper:node"], backupStorage, yes = false } = flags;
  return { config, connection, node, backupStorage, vars, settings, yes };
}
