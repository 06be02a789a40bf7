import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import type { Login } from "./given-settings";
import { type Environment, homeOf, type HostOptions, localUserOf, parsedOptions } from "./user-config";

const SECONDS = 20;

/** ssh goes by the account's home folder, whatever HOME says. */
function accountHome(): string | undefined {
  try {
    return userInfo().homedir;
  } catch {
    return undefined;
  }
}

/** The ssh of Git for Windows, and Cygwin's, spell `C:\Users` as `/c/Users` and `/cygdrive/c/Users`. */
export function nativePath(path: string, platform: string = process.platform): string {
  const [, drive, rest = ""] = /^(?:\/cygdrive)?\/([a-z])(\/.*)$/i.exec(path) ?? [];
  return platform === "win32" && drive ? `${drive.toUpperCase()}:${rest.replaceAll("/", "\\")}` : path;
}

/** What `ssh -G` prints. Nothing where ssh is missing or refuses its config. */
function askSsh({ host, user, port }: Login, env: Environment): Map<string, string[]> | undefined {
  const config = join(homeOf(env), ".ssh", "config");
  const args = [
    ...(homeOf(env) === accountHome() ? [] : ["-F", existsSync(config) ? config : "none"]),
    ...(user === undefined ? [] : ["-l", user]),
    ...(port === undefined ? [] : ["-p", String(port)]),
  ];
  if (env.PATH === undefined && env.Path === undefined) return undefined;
  const { status, stdout } = spawnSync("ssh", ["-G", ...args, "--", host], {
    env,
    encoding: "utf8",
    timeout: SECONDS * 1000,
  });
  if (status !== 0) return undefined;
  const options = new Map<string, string[]>();
  for (const [, keyword = "", value = ""] of stdout.matchAll(/^(\w+) (.*?)\r?$/gm)) {
    // These have several paths in one line, unquoted.
    const values = keyword.endsWith("knownhostsfile") ? value.split(/ (?=[/~%]|\w:|__PROGRAMDATA__)/) : [value];
    options.set(keyword, [
      ...(options.get(keyword) ?? []),
      ...(keyword.endsWith("file") ? values.map((path) => nativePath(path)) : values),
    ]);
  }
  return options;
}

function namesUser(host: string, env: Environment): boolean {
  try {
    return parsedOptions(host, homeOf(env))("user").length > 0;
  } catch {
    return false;
  }
}

/**
 * What ssh's config says about a host: from ssh itself where it is installed. `defaultUser` takes the place of
 * ssh's own default, the local user.
 */
export function hostOptions(given: Login, env: Environment, defaultUser?: string): HostOptions {
  let options = askSsh(given, env);
  const isLocalUser = given.user === undefined && options?.get("user")?.[0] === localUserOf(env);
  if (isLocalUser && defaultUser !== undefined && defaultUser !== localUserOf(env) && !namesUser(given.host, env))
    options = askSsh({ ...given, user: defaultUser }, env);
  if (!options) return parsedOptions(given.host, homeOf(env));

  const stockKnownHosts = join(accountHome() ?? "", ".ssh", "known_hosts");
  if (options.get("userknownhostsfile")?.[1] === `${stockKnownHosts}2`) options.delete("userknownhostsfile");
  if (options.get("globalknownhostsfile")?.[0]?.startsWith("__PROGRAMDATA__")) options.delete("globalknownhostsfile");
  return (keyword) => options.get(keyword) ?? [];
}
