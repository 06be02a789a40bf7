import { readValue, type SettingKey, SETTINGS, type Vars } from "../../settings";
import type { Address, App, Layout, SystemFacts } from "../apps/app";

export type Header = Omit<App, "slug" | keyof SystemFacts>;

const ASSIGNMENT = /^(?:export\s+)?([A-Za-z_]\w*)=(?:"([^"]*)"|'([^']*)'|([^\s"'#;]*))\s*(?:;;\s*)?(?:#.*)?$/;
const OS_TEST = /^(?:el)?if\s+\[\[?\s+"?\$\{?var_os(?::-\w*)?\}?"?\s+(==?|!=)\s+["']?(\w+)["']?\s+\]\]?/;
const END_OF_HEADER = /^(?:function\s|\w+\s*\(\)|start\s*$)/;

// What an app needs. Where it runs, who may log in and what runs on the node are the user's to say.
const DECLARABLE: SettingKey[] = [
  "cpu",
  "ram",
  "disk",
  "os",
  "version",
  "unprivileged",
  "tags",
  "tun",
  "fuse",
  "gpu",
  "nesting",
  "keyctl",
  "mknod",
  "mountFs",
];

/** The assignments of a header: `always`, and those under a test of `var_os` by OS, with `otherwise` for its else. */
type Scopes = Map<string, Map<string, string>>;
const ALWAYS = "(always)";
const OTHERWISE = "(otherwise)";

/** Reads what a ct/ script declares. The text is never run; a value that only a shell could work out is left out. */
export function parseHeader(script: string): Header | undefined {
  const scopes = readAssignments(script);
  const values = new Map([...(scopes.get(ALWAYS) ?? []), ...(scopes.get(OTHERWISE) ?? [])]);
  const name = values.get("APP");
  if (!name) return undefined;

  const afterBuild = script.split(/^\s*build_container\b/m)[1] ?? "";
  const systems = [...scopes].filter(([scope]) => scope !== ALWAYS && scope !== OTHERWISE);
  const varsFor = (os: string, assigned: Iterable<[string, string]>) =>
    typed(new Map([...(scopes.get(ALWAYS) ?? []), ...assigned, ["var_os", os]]));
  const defaultOs = values.get("var_os") || "debian";
  const declared = systems.length ? varsFor(defaultOs, scopes.get(defaultOs) ?? values) : typed(values);
  // A script may switch FUSE on from the node once the app is installed. Declaring it saves the restart.
  if (/^\s*pct set\b.*-features\s+\S*fuse=1/m.test(afterBuild)) declared.fuse = true;

  const address = findAddress(afterBuild);
  return {
    name,
    nsapp: values.get("NSAPP") ?? name.toLowerCase().replaceAll(" ", ""),
    declared,
    ...(systems.length > 0 && { byOs: Object.fromEntries(systems.map(([os, own]) => [os, varsFor(os, own)])) }),
    ...(address && { address }),
    arm64: values.get("var_arm64") === "yes",
    layout: layoutOf(script),
  };
}

export function layoutOf(script: string): Layout {
  return /^[^#\n]*\bcore\/build\.func/m.test(script) ? "core" : "misc";
}

function readAssignments(script: string): Scopes {
  const scopes: Scopes = new Map();
  // One entry per open `if`. A scope of undefined is a condition that cannot be decided here.
  const blocks: { scope?: string; afterElse?: string }[] = [];
  for (const line of script.split("\n").map((text) => text.trim())) {
    if (END_OF_HEADER.test(line)) break;
    if (/^(?:el)?if\s/.test(line)) {
      if (line.startsWith("elif")) blocks.pop();
      if (!/;\s*fi$/.test(line)) blocks.push(branchesOf(line));
    } else if (line === "else") blocks.push({ scope: blocks.pop()?.afterElse });
    else if (line === "fi") blocks.pop();
    else if (blocks.every((block) => block.scope)) assign(scopes, blocks.at(-1)?.scope ?? ALWAYS, line);
  }
  return scopes;
}

function branchesOf(condition: string): { scope?: string; afterElse?: string } {
  const [, operator, os] = OS_TEST.exec(condition) ?? [];
  if (!os) return {};
  return operator === "!=" ? { scope: OTHERWISE, afterElse: os } : { scope: os, afterElse: OTHERWISE };
}

function assign(scopes: Scopes, scope: string, line: string): void {
  const [, name, doubleQuoted, singleQuoted, bare] = ASSIGNMENT.exec(line) ?? [];
  if (!name) return;
  const text = doubleQuoted ?? singleQuoted ?? bare ?? "";
  const fallback = new RegExp(`^\\$\\{${name}:?-(.*)\\}$`).exec(text)?.[1];
  const value = fallback ?? text;
  if (singleQuoted === undefined && /[$`]/.test(value)) return;

  const values = scopes.get(scope) ?? new Map<string, string>();
  scopes.set(scope, values);
  const alreadySet = values.get(name) || scopes.get(ALWAYS)?.get(name);
  if (fallback === undefined || !alreadySet) values.set(name, value);
}

function typed(values: Map<string, string>): Vars {
  const pairs = DECLARABLE.map((key) => [key, readValue(key, values.get(SETTINGS[key].fileKey)).value]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== undefined));
}

function findAddress(text: string): Address | undefined {
  const printed = text.replace(/^\s*#.*$/gm, "");
  const url = /\b(https?|wss?):\/\/\$\{?(?:LOCAL_)?IP\b\}?(?::(\d+|[<$]))?(\/[\w./?=&#%~-]*)?(.*)/.exec(printed);
  if (url) {
    const [, scheme = "http", port, path, rest = ""] = url;
    // The port is chosen during the install: there is a placeholder for it, or a list of ports in words.
    if (port ? !Number(port) : /\bport \d/i.test(rest)) return undefined;
    return { scheme, ...(port && { port: Number(port) }), ...(path && { path }) };
  }
  const port = /\$\{?IP\}?(?::| -p )(\d+)/.exec(printed)?.[1];
  return port ? { scheme: "tcp", port: Number(port) } : undefined;
}
