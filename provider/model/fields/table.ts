import { UNKNOWN, type SettingKey } from "../../settings";
import type { ContainerSpec } from "../stored/spec";
import type { Argument, Field, List, Property } from "./definition";
import { DEVICES } from "./devices";
import { CONTAINER_DIRECTIVES } from "./directives";
import { ETH0 } from "./eth0";
import { FEATURES } from "./features";
import { FILES } from "./files";
import { OPTIONS } from "./raw-options";
import { INSIDE } from "./inside";
import { MOUNTS } from "./mounts";
import { NETWORKS } from "./networks";
import { PROPERTIES } from "./properties";
import { BEHAVIOUR, SYSTEM } from "./system";

// A field goes by a name: `ram`, `swap`, or `mounts:/data` for the entry of a list.

/** In the order in which they are written to a config, and printed. */
export const SETTING_FIELDS: Record<SettingKey, Field> = { ...SYSTEM, ...ETH0, ...BEHAVIOUR, ...FEATURES, ...INSIDE };

const LIST_ARGUMENTS = { mounts: MOUNTS, devices: DEVICES, networks: NETWORKS, options: OPTIONS, files: FILES };
export const LISTS: Record<string, List> = LIST_ARGUMENTS;
export const PROPERTY_FIELDS: Record<string, Property> = PROPERTIES;

/** The arguments that HelperContainer has and HelperInstall has not. */
export const CONTAINER_ARGUMENTS = { ...LIST_ARGUMENTS, ...PROPERTIES, ...CONTAINER_DIRECTIVES };

/** Parsed arguments as the inputs that Pulumi stores. */
export function inputsFrom(table: Record<string, Argument>, parsed: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(table).map(([name, { toInput }]) => [name, toInput ? toInput(parsed[name]) : parsed[name]]),
  );
}

export const isSetting = (name: string): name is SettingKey => Object.hasOwn(SETTING_FIELDS, name);

export function listEntry(name: string): { list: string; id: string } | undefined {
  const colon = name.indexOf(":");
  return colon < 0 ? undefined : { list: name.slice(0, colon), id: name.slice(colon + 1) };
}

/** The paths or names of one list's entries among these fields. */
export function entriesOf(names: readonly string[], list: keyof typeof LIST_ARGUMENTS): string[] {
  const prefix = `${list}:`;
  return names.filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
}

/** Nothing for the other names that a plan holds, such as `steps` or `restart`. */
export function fieldOf(name: string): Field | undefined {
  const entry = listEntry(name);
  if (entry) return LISTS[entry.list]?.entry(entry.id);
  return isSetting(name) ? SETTING_FIELDS[name] : PROPERTY_FIELDS[name];
}

/** Where a field is among the inputs. */
export function pathOf(name: string): [string] | [string, string] {
  const entry = listEntry(name);
  return entry ? [entry.list, entry.id] : isSetting(name) ? ["settings", name] : [name];
}

export function valueOf(spec: object, name: string): unknown {
  const [group, key] = pathOf(name);
  const value = (spec as Record<string, unknown>)[group];
  if (key === undefined || value === UNKNOWN) return value;
  return (value as Record<string, unknown> | undefined)?.[key];
}

/** The fields that any of these specs names. A list that is not known yet counts as one field. */
export function fieldsOf(...specs: ContainerSpec[]): string[] {
  const names = specs.flatMap((spec) => [
    ...Object.keys(spec.settings),
    ...Object.keys(PROPERTIES).filter((name) => valueOf(spec, name) !== undefined),
    ...Object.keys(LISTS).flatMap((list) => {
      const entries = valueOf(spec, list);
      return entries === UNKNOWN ? [list] : Object.keys(entries ?? {}).map((id) => `${list}:${id}`);
    }),
  ]);
  return [...new Set(names)];
}

const SINGLE_FIELDS = [...Object.keys(SETTING_FIELDS), ...Object.keys(PROPERTIES)];

/** As the table has them, and entries by their paths, so that a mount comes after the one that it lies in. */
export function inWritingOrder(names: readonly string[]): string[] {
  return [...SINGLE_FIELDS.filter((name) => names.includes(name)), ...names.filter(listEntry).sort()];
}

/** Whether the node is to be held to the spec's value. */
export const isEnforced = (spec: ContainerSpec, name: string): boolean =>
  !fieldOf(name)?.onlyWhileOn || valueOf(spec, name) === true;

/** Whether Pulumi's `ignoreChanges` names the field. */
export function isIgnored({ __helper }: Pick<ContainerSpec, "__helper">, name: string): boolean {
  return __helper.ignored.some((ignored) => ignored === "*" || ignored === name || ignored === pathOf(name)[0]);
}
