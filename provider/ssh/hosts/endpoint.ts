/** Where a host's settings come from, which decides what an error tells the user to change. */
export type Origin = "stack" | "proxy" | "ssh-config" | "command-line";

export interface Credentials {
  privateKey?: string;
  /** For `privateKey`, and for any key file that is encrypted. */
  privateKeyPassword?: string;
  password?: string;
  /** The agent's socket, a Windows pipe, or `pageant`. */
  agent?: string;
  keyFiles: readonly string[];
  /** Offer only those keys of the agent that are among `keyFiles`. */
  identitiesOnly: boolean;
}

/** One SSH server: the node, or a bastion on the way to it. */
export interface Endpoint {
  origin: Origin;
  host: string;
  port: number;
  user: string;
  credentials: Credentials;
  /** Public keys or fingerprints, one a line. Where set, known_hosts vouches for no other key. */
  hostKey?: string;
  /** The host's name in known_hosts. */
  knownAs: string;
  knownHostsFiles: readonly string[];
  connectTimeoutSeconds: number;
  /** Of ssh's config: shell code whose input and output are the connection. A bastion takes its place. */
  proxyCommand?: string;
}

export interface ConnectionSettings extends Endpoint {
  /** The bastions to pass, nearest first. */
  jumps: readonly Endpoint[];
}

export const STALE_CONFIG_NOTE =
  "`pulumi refresh`, `destroy` and `--refresh` use the config of the last `up`, unless they are run with `--run-program`.";

/** A host as messages name it. */
export function addressOf({ host, port }: Endpoint): string {
  return port === 22 ? host : `${host} port ${port}`;
}
