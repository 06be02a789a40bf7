import { join } from "node:path";
import { hostOptions } from "./ask-ssh";
import type { ConnectionSettings, Credentials, Endpoint, Origin } from "./endpoint";
import { type ConfigReader, givenNode, givenProxy, invalidSetting, type Login } from "./given-settings";
import { type Environment, expandHome, homeOf, type HostOptions, localUserOf } from "./user-config";

const DEFAULT_KEY_FILES = ["~/.ssh/id_ed25519", "~/.ssh/id_ecdsa", "~/.ssh/id_rsa"];
const DEFAULT_KNOWN_HOSTS = ["~/.ssh/known_hosts", "~/.ssh/known_hosts2"];
const WINDOWS_AGENT = "\\\\.\\pipe\\openssh-ssh-agent";
const CONNECT_TIMEOUT_SECONDS = 10;
const MOST_JUMPS = 8;

const orElse = (words: string[], fallback: string[]): string[] => (words.length > 0 ? words : fallback);
const isSet = (word: string | undefined): word is string => word !== undefined && word.toLowerCase() !== "none";

function portOf(word: string, host: string): number {
  if (/^\d+$/.test(word) && Number(word) >= 1 && Number(word) <= 65535) return Number(word);
  throw invalidSetting(`~/.ssh/config gives ${host} the port "${word}"`, "Use a port from 1 to 65535.");
}

function plainWord(word: string): string {
  if (/^[\w:][\w.:@+-]*$/.test(word)) return word;
  throw invalidSetting(
    "the host or user holds a character that ProxyCommand's shell would act on",
    "Use ProxyJump instead.",
  );
}

function defaultAgent(options: HostOptions, env: Environment, expand: (path: string) => string): string | undefined {
  const [named = "SSH_AUTH_SOCK"] = options("identityagent");
  if (named === "SSH_AUTH_SOCK") return env.SSH_AUTH_SOCK || (process.platform === "win32" ? WINDOWS_AGENT : undefined);
  if (/^\$\w+$/.test(named)) return env[named.slice(1)];
  return isSet(named) ? expand(named) : undefined;
}

function credentialsOf(
  given: Login,
  options: HostOptions,
  env: Environment,
  expand: (path: string) => string,
): Credentials {
  const { privateKey, privateKeyPassword, password, agentSocketPath } = given;
  const agent = agentSocketPath && expandHome(agentSocketPath, homeOf(env));
  // Other keys would hide that the given ones are wrong, until the program runs on another machine.
  if (privateKey || password) {
    return { privateKey, privateKeyPassword, password, agent, keyFiles: [], identitiesOnly: false };
  }
  return {
    privateKeyPassword,
    agent: agent || defaultAgent(options, env, expand),
    keyFiles: orElse(options("identityfile"), DEFAULT_KEY_FILES).filter(isSet).map(expand),
    identitiesOnly: options("identitiesonly")[0]?.toLowerCase() === "yes",
  };
}

function endpointOf(given: Login, origin: Origin, options: HostOptions, env: Environment): Endpoint {
  const home = homeOf(env);
  const host = options("hostname")[0]?.replaceAll("%h", given.host) ?? given.host;
  const port = given.port ?? portOf(options("port")[0] ?? "22", given.host);
  const user = given.user ?? options("user")[0] ?? (origin === "ssh-config" ? localUserOf(env) : "root");
  const tokens = { "%": "%", d: home, h: host, n: given.host, p: String(port), r: user, u: localUserOf(env) };
  const expand = (path: string): string =>
    expandHome(path, home).replace(
      /%([%dhnpru])|\$\{(\w+)\}/g,
      (_, token: keyof typeof tokens | undefined, variable: string) => (token ? tokens[token] : (env[variable] ?? "")),
    );
  const systemFolder = process.platform === "win32" ? join(env.PROGRAMDATA ?? "C:\\ProgramData", "ssh") : "/etc/ssh";
  const knownHostsFiles = [
    ...orElse(options("userknownhostsfile"), DEFAULT_KNOWN_HOSTS),
    ...orElse(options("globalknownhostsfile"), [join(systemFolder, "ssh_known_hosts")]),
  ];
  const proxyCommand = options("proxycommand");
  const timeout = Number(options("connecttimeout")[0]);
  return {
    origin,
    host,
    port,
    user,
    credentials: credentialsOf(given, options, env, expand),
    hostKey: given.hostKey,
    knownAs: (options("hostkeyalias")[0] ?? (port === 22 ? host : `[${host}]:${port}`)).toLowerCase(),
    knownHostsFiles: knownHostsFiles.filter(isSet).map(expand),
    connectTimeoutSeconds: timeout > 0 ? timeout : CONNECT_TIMEOUT_SECONDS,
    proxyCommand: isSet(proxyCommand[0])
      ? proxyCommand
          .join(" ")
          .replace(/%([%hnpr])/g, (_, token: keyof typeof tokens) => (token === "%" ? "%" : plainWord(tokens[token])))
      : undefined,
  };
}

function parseJump(jump: string): Login {
  const [, user, bracketed, plain, port] =
    /^(?:ssh:\/\/)?(?:(.+)@)?(?:\[(.+)\]|([^:@]+))(?::(\d+))?$/.exec(jump.trim()) ?? [];
  const host = bracketed ?? plain;
  if (host === undefined) {
    throw invalidSetting(`~/.ssh/config has the ProxyJump "${jump}"`, "Write each jump as [user@]host[:port].");
  }
  return { host, user, port: port === undefined ? undefined : portOf(port, host) };
}

/** The ProxyJump hosts that lead to a host. As in ssh, the first of them may have jumps of its own. */
function jumpsTo(options: HostOptions, env: Environment, depth = 0): Endpoint[] {
  const list = options("proxyjump").join("") || undefined;
  if (!isSet(list)) return [];
  if (depth >= MOST_JUMPS) {
    throw invalidSetting(`the ProxyJump "${list}" of ~/.ssh/config leads in a circle`, "Give it `ProxyJump none`.");
  }
  return list.split(",").flatMap((jump, index) => {
    const given = parseJump(jump);
    const its = hostOptions(given, env);
    return [...(index === 0 ? jumpsTo(its, env, depth + 1) : []), endpointOf(given, "ssh-config", its, env)];
  });
}

/** How to reach the node: from stack config, else the environment, else ~/.ssh/config, else ssh's defaults. */
export function connectionSettings(get: ConfigReader, env: Environment): ConnectionSettings {
  const node = givenNode(get, env);
  const options = hostOptions(node, env, "root");
  const endpoint = endpointOf(node, "stack", options, env);
  const proxy = givenProxy(get);
  if (proxy === undefined) return { ...endpoint, jumps: jumpsTo(options, env) };
  return { ...endpoint, jumps: [endpointOf(proxy, "proxy", hostOptions(proxy, env, "root"), env)] };
}
