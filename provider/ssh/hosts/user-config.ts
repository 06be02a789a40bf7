import { readdirSync, readFileSync } from "node:fs";
import { homedir, userInfo } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import type * as SshConfig from "ssh-config" with { "resolution-mode": "import" };
import { ExitCode, HelperError } from "../../errors";

// eslint-disable-next-line @typescript-eslint/no-require-imports -- its CommonJS build has no types of its own
const { glob, parse } = require("ssh-config") as typeof SshConfig;

export type Environment = Readonly<Record<string, string | undefined>>;

/** What ~/.ssh/config says about one host: the words of each keyword, by its lower-case name. */
export type HostOptions = (keyword: string) => string[];

const DEEPEST_INCLUDE = 8;

export function homeOf(env: Environment): string {
  return (process.platform === "win32" ? env.USERPROFILE : env.HOME) || homedir();
}

export function localUserOf(env: Environment): string {
  try {
    return env.USER || env.USERNAME || userInfo().username;
  } catch {
    // A container may run under an ID that has no name.
    return "root";
  }
}

/** A file's text, or nothing where it is missing or unreadable, as ssh treats its own optional files. */
export function readOptional(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8").replace(/^\ufeff/, "");
  } catch {
    return undefined;
  }
}

export function expandHome(path: string, home: string): string {
  return /^~([/\\]|$)/.test(path) ? join(home, path.slice(1)) : path;
}

function includedFiles(pattern: string, home: string): string[] {
  const path = resolve(home, ".ssh", expandHome(pattern, home));
  try {
    const names = readdirSync(dirname(path)).filter((name) => glob(basename(path), name));
    return names.sort().map((name) => join(dirname(path), name));
  } catch {
    return [];
  }
}

/** A config file's lines with each Include spelt out, which the parser does not do. */
function linesOf(path: string, home: string, section: string, depth: number): string[] {
  if (depth > DEEPEST_INCLUDE) return [];
  return (readOptional(path) ?? "").split(/\r?\n/).flatMap((line) => {
    const [, keyword = "", value = ""] = /^\s*(\w+)[\s=]+(.*)/.exec(line) ?? [];
    if (/^(host|match)$/i.test(keyword)) section = line;
    // For this one the parser would run nslookup.
    if (/^canonicalizehostname$/i.test(keyword)) return [];
    if (!/^include$/i.test(keyword)) return [line];
    const patterns = [...value.matchAll(/"([^"]*)"|(\S+)/g)].map(([, quoted, bare]) => quoted ?? bare ?? "");
    const files = patterns.flatMap((pattern) => includedFiles(pattern, home));
    return files.flatMap((file) => [...linesOf(file, home, section, depth + 1), section]);
  });
}

/** Looks a host up in ~/.ssh/config without ssh, and so with only the common forms of that file. */
export function parsedOptions(alias: string, home: string): HostOptions {
  const path = join(home, ".ssh", "config");
  try {
    const config = parse(linesOf(path, home, "Host *", 0).join("\n"));
    const options = config.compute(alias, { ignoreCase: true, matchExec: false });
    return (keyword) => [options[keyword] ?? []].flat();
  } catch (cause) {
    throw new HelperError(ExitCode.invalidInput, `cannot read ${path}: ${(cause as Error).message}`, {
      phase: "settings",
      remedy: `Correct the file; \`ssh -G ${alias}\` names the line.`,
      cause,
    });
  }
}
