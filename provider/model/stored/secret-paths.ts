import { same } from "../data";
import type { InstallSpec, Meta } from "./spec";
import type { InstallMemory } from "./state";

/** Whether the input at this path is a secret, lies in one, or holds one. */
export function isSecret(meta: Meta, ...path: string[]): boolean {
  return meta.secrets.some((secret) => secret.every((part, index) => index >= path.length || part === path[index]));
}

export const valueAt = (data: unknown, path: readonly string[]): unknown =>
  path.reduce((value, key) => (value as Record<string, unknown> | undefined)?.[key], data);

/** The text of every secret among the inputs, and of what a state has captured. */
export function secretsOf(spec: InstallSpec): string[] {
  const texts = (value: unknown): string[] =>
    typeof value === "object" && value !== null
      ? Object.values(value).flatMap(texts)
      : typeof value === "string"
        ? [value]
        : [];
  const values = [...spec.__helper.secrets, ["captured"]].flatMap((path) => texts(valueAt(spec, path)));
  const urlPasswords = values.flatMap((value) => /^\w+:\/\/(?:[^:/]*:)?([^/]*)@/.exec(value)?.slice(1) ?? []);
  return [...values, ...urlPasswords];
}

/** Where else a state repeats an input. */
const REPEATS: [input: string, ...outputs: string[]][] = [
  ["settings.ctid", "ctid"],
  ["settings.hostname", "hostname"],
  ["settings.net", "ip", "url"],
  ["settings.ipv6Static", "ipv6"],
  ["settings.mac", "mac"],
  ["settings.cpu", "__helper.beforeDrift"],
  ["settings.ram", "__helper.beforeDrift"],
  ["settings.disk", "__helper.beforeDrift", "__state.actual"],
  ["node", "__state.requestedNode"],
  ...["lxc", "mounts", "settings.tags"].map((input): [string, string] => [input, "__state.claims"]),
];

/** The paths of all that must be encrypted, among inputs and outputs alike. */
export function secretPathsOf(meta: Meta): string[][] {
  const repeats = REPEATS.flatMap(([input, ...outputs]) => (isSecret(meta, ...input.split(".")) ? outputs : []));
  return [...meta.secrets, ["captured"], ...repeats.map((path) => path.split("."))];
}

/** A list of paths without twins. */
export const distinctPaths = (paths: readonly string[][]): string[][] => [
  ...new Map(paths.map((path) => [JSON.stringify(path), path])).values(),
];

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === "object" && value !== null;

/** The paths at or below `path` where `now` still has what `before` had. An array is secret as a whole. */
function keptPaths(before: unknown, now: unknown, path: string[]): string[][] {
  if (before === undefined) return [];
  if (same(before, now)) return [path];
  if (!isObject(before) || !isObject(now)) return [];
  const kept = Object.keys(before).flatMap((key) => keptPaths(before[key], now[key], [...path, key]));
  return Array.isArray(now) && kept.length > 0 ? [path] : kept;
}

/**
 * A value that was stored as a secret stays one until it changes. Under `ignoreChanges` Pulumi puts the stored value in
 * the place of the program's, and only the program's own secrets are listed with it.
 */
export function withStoredSecrets<Spec extends InstallSpec>(olds: Partial<Spec>, news: Spec): Spec {
  const { secrets } = news.__helper;
  const isListed = (path: string[]): boolean =>
    secrets.some((secret) => secret.every((part, index) => part === path[index]));
  const kept = (olds.__helper?.secrets ?? [])
    .flatMap((path) => keptPaths(valueAt(olds, path), valueAt(news, path), path))
    .filter((path) => !isListed(path));
  return kept.length === 0
    ? news
    : { ...news, __helper: { ...news.__helper, secrets: distinctPaths([...secrets, ...kept]) } };
}

/**
 * Release 0.1.0 left it to Pulumi to encrypt by the old inputs. After a failed `up` those lack a new secret, so a
 * refresh could store it in the clear. A provider is not told what is encrypted, so this is all that can be known.
 */
export const mayHaveLeaked = ({ __helper, __state }: InstallSpec & { __state: InstallMemory }): boolean =>
  __helper.secrets.length > 0 && __state.unfinished.length > 0 && !__state.marksSecrets;
