import { SETTING_KEYS, UNKNOWN, type SettingKey } from "../settings";
import type { ContainerSpec } from "./spec";

// A field is one thing that can change by itself: a setting (`ram`), an argument (`swap`), or one entry of a
// list (`mounts:/data`).

const LISTS = ["mounts", "devices", "networks"] as const;
export type ListName = (typeof LISTS)[number];

export const CONTAINER_ARGUMENTS = ["started", "onBoot", "startup", "swap", "pool", "description"] as const;

const SETTING_NAMES = new Set<string>(SETTING_KEYS);
export const isSetting = (field: string): field is SettingKey => SETTING_NAMES.has(field);

export function listEntry(field: string): { list: ListName; id: string } | undefined {
  const list = LISTS.find((name) => field.startsWith(`${name}:`));
  return list && { list, id: field.slice(list.length + 1) };
}

/** Where a field is among the inputs. */
export function pathOf(field: string): [string] | [string, string] {
  const entry = listEntry(field);
  return entry ? [entry.list, entry.id] : isSetting(field) ? ["settings", field] : [field];
}

export function valueOf(spec: ContainerSpec, field: string): unknown {
  const [group, key] = pathOf(field);
  const value: unknown = spec[group as keyof ContainerSpec];
  if (key === undefined || value === UNKNOWN) return value;
  return (value as Record<string, unknown> | undefined)?.[key];
}

/** The fields that describe the container itself, as far as these specs name them. */
export function fieldsOf(...specs: ContainerSpec[]): string[] {
  const fields = specs.flatMap((spec) => [
    ...Object.keys(spec.settings),
    ...CONTAINER_ARGUMENTS.filter((name) => spec[name] !== undefined),
    ...LISTS.flatMap((list) => {
      const entries: unknown = spec[list];
      return entries === UNKNOWN ? [list] : Object.keys(entries ?? {}).map((id) => `${list}:${id}`);
    }),
  ]);
  return [...new Set(fields)];
}

export function isIgnored({ __helper }: Pick<ContainerSpec, "__helper">, field: string): boolean {
  return __helper.ignored.some((name) => name === "*" || name === field || name === pathOf(field)[0]);
}

/** Without `undefined` at any depth: Pulumi drops a resource whose outputs hold one. */
export function defined<T>(value: T): T {
  return value === undefined ? value : (JSON.parse(JSON.stringify(value)) as T);
}

/** Equal as data. A key whose value is `undefined` counts as absent. */
export function same(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  const [left, right] = [a as Record<string, unknown>, b as Record<string, unknown>];
  return (
    Array.isArray(a) === Array.isArray(b) && Object.keys({ ...a, ...b }).every((key) => same(left[key], right[key]))
  );
}
