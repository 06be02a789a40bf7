// /etc/pve/nodes/NODE/lxc/ID.conf
import { createHash } from "node:crypto";
import fs from "node:fs";
import { unescape } from "node:querystring";
import { guestFile } from "../cluster-files";
import { readState, since } from "../state";
import { readText, withLock, writeAtomically } from "../system";
import { complain, ExitError, THIS_NODE } from "./output";
import type { Values } from "./rules";
import { unreadableMount } from "./schema";

export interface Section {
  values: Values;
  raw: [string, string][];
}

export interface Config extends Section {
  id: number;
  /** Its key `delete` lists the keys that are to go. */
  pending: Values;
  snapshots: Record<string, Section>;
  digest: string;
}

const RAW_KEYS = new RegExp(
  `^lxc\\.(${[
    "apparmor\\.(profile|allow_incomplete|allow_nesting|raw)|autodev|cap\\.(drop|keep)|cgroup2?\\..+|console\\..+",
    "environment(\\.runtime|\\.hooks)?|hook\\..+|idmap|include|init\\..+|log\\.(level|file)|mount\\.(entry|auto|fstab)",
    "net\\..+|prlimit\\..+|proc\\..+|pty\\.max|seccomp\\..+|signal\\..+|start\\..+|sysctl\\..+|tty\\..+|uts\\.name",
  ].join("|")})$`,
);

/** Older nodes leave `%` as it is, and so read `%20` back as a space. */
export function encodeText(text: string): string {
  return text.replace(since("8.2.2", "common") ? /[^ -$&-9;-~]/gu : /[^ -9;-~]/gu, encodeURIComponent);
}

export const configFile = (id: number, node = THIS_NODE): string => guestFile({ id, node, type: "lxc" });

/** The entries whose key is `prefix` and a number, in the order of the numbers. */
export function numbered(values: Values, prefix: string): [string, string][] {
  return Object.entries(values)
    .filter(([key]) => new RegExp(`^${prefix}\\d+$`).test(key))
    .sort(([a], [b]) => Number(a.slice(prefix.length)) - Number(b.slice(prefix.length)));
}

export function parseConfig(id: number, text: string, warn = complain): Config {
  const digest = createHash("sha1").update(text).digest("hex");
  const config: Config = { id, values: {}, raw: [], pending: {}, snapshots: {}, digest };
  let section: Section = config;
  for (const line of text.split("\n").filter((candidate) => candidate.trim())) {
    const heading = /^\[([\w:-]+)\]\s*$/.exec(line)?.[1];
    const [, rawKey = "", rawValue = ""] = /^(lxc\.[\w.-]+)(?::|\s*=)\s*(.*?)\s*$/.exec(line) ?? [];
    const [, key, value] = /^([a-z][a-z_]*\d*):\s*(.+?)\s*$/.exec(line) ?? [];
    if (heading === "pve:pending") section = { values: config.pending, raw: [] };
    else if (heading) section = config.snapshots[heading] = { values: {}, raw: [] };
    else if (line[0] === "#")
      section.values.description = `${section.values.description ?? ""}${unescape(line.slice(1))}\n`;
    else if (RAW_KEYS.test(rawKey)) section.raw.push([rawKey, rawValue]);
    else if (key && value) section.values[key] = value;
    else warn(`vm ${id} - unable to parse config: ${line}`);
    const problem = key && value && /^mp\d+$/.test(key) && unreadableMount(value);
    if (problem) warn(`vm ${id} - unable to parse value of '${key}' - ${problem}`);
    if (rawKey.startsWith("lxc.cgroup.") && since("6.1.6")) warn(`vm ${id} - cgroup v1 key '${rawKey}' is deprecated`);
  }
  return config;
}

export function printSection({ values: { description = "", ...values }, raw }: Section): string {
  const comment = description === "0" ? "" : description.replace(/\n+$/, "");
  const entries = [...Object.entries(values).sort(([a], [b]) => (a < b ? -1 : 1)), ...raw];
  if (entries.some(([, value]) => value.includes("\n"))) throw new Error("detected invalid newline inside property");
  const comments = comment ? comment.split("\n").map((line) => `#${encodeText(line)}\n`) : [];
  return [...comments, ...entries.map(([key, value]) => `${key}: ${value}\n`)].join("");
}

export function readConfig(id: number, node = THIS_NODE): Config {
  const text = readText(configFile(id, node));
  if (!text && !fs.existsSync(configFile(id, node)))
    throw new ExitError(`Configuration file 'nodes/${node}/lxc/${id}.conf' does not exist`, 2);
  return parseConfig(id, text);
}

export function requireWritable(id: number): void {
  if (readState().quorate) return;
  throw new Error(
    `unable to open file '/etc/pve/nodes/${THIS_NODE}/lxc/${id}.conf.tmp.${process.pid}' - Permission denied`,
  );
}

export function requireQuorum(): void {
  if (!readState().quorate) throw new Error("cluster not ready - no quorum?");
}

function dropAttachedFromUnused({ values }: Config): void {
  const attached = [values.rootfs, ...numbered(values, "mp").map(([, value]) => value)].flatMap((v) => v?.split(","));
  for (const [key, volid] of numbered(values, "unused")) {
    if (attached.includes(volid) || attached.includes(`volume=${volid}`)) delete values[key];
  }
}

export function writeConfig(config: Config): void {
  requireWritable(config.id);
  dropAttachedFromUnused(config);
  const pending = printSection({ values: config.pending, raw: [] });
  const snapshots = Object.keys(config.snapshots)
    .sort()
    .map((name) => `\n[${name}]\n${printSection(config.snapshots[name]!)}`);
  const parts = [printSection(config), pending && `\n[pve:pending]\n${pending}`, ...snapshots];
  writeAtomically(configFile(config.id), parts.join(""));
}

export function withConfigLock<T>(id: number, work: () => T, seconds = 10): T {
  return withLock(`/run/lock/lxc/pve-config-${id}.lock`, seconds, work, complain);
}

export function requireUnlocked({ values }: Config): void {
  if (values.lock) throw new Error(`CT is locked (${values.lock})`);
}

/** Removes the `lock:` line, which must be `wanted` if that is given. Call with the config's file lock. */
export function removeLock(config: Config, wanted?: string): void {
  const { lock, ...values } = config.values;
  if (!lock) throw new Error(`no lock found trying to remove ${wanted ? `'${wanted}' ` : "any"} lock`);
  if (wanted && lock !== wanted) throw new Error(`found lock '${lock}' trying to remove '${wanted}' lock`);
  writeConfig({ ...config, values });
}

/** Runs `work` on the config, holding its file lock, unless it has a `lock:` line. */
export function withConfig(id: number, work: (config: Config) => void, skipLock = false): void {
  withConfigLock(id, () => {
    const config = readConfig(id);
    if (!skipLock) requireUnlocked(config);
    work(config);
  });
}

export function requireDigest(config: Config, digest?: string): void {
  if (digest && digest !== config.digest) {
    throw new Error("detected modified configuration - file changed by other user? Try again.");
  }
}

export function requireUnprotected({ values }: Config, action: string): void {
  if (values.protection === "1") throw new Error(`${action} - protection mode enabled`);
}
