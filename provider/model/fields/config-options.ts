import type { Properties } from "../../proxmox";
import type { Field, View } from "./definition";

// What definitions share for reading and writing the options of a container's config.

export const valuesOf = ({ guest }: View): Properties => guest.config.values;

export const flag = (on: boolean | undefined): string | undefined => (on ? "1" : undefined);
export const digits = (value: number | undefined): string | undefined => value?.toString();
export const numeric = (value: string | undefined): number | undefined =>
  value === undefined ? undefined : Number(value);
export const listOrAbsent = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);
/** In a list's entry a switch that is off is left out, so that `false` and unset compare as equal. */
export const trueOrAbsent = (on: boolean | undefined): true | undefined => on || undefined;

/** Reads and writes a field that is one whole option, such as `memory`. */
export function option<Value>(
  key: string,
  parse: (text: string | undefined) => Value | undefined,
  format: (value: Value) => string | undefined = String,
): Pick<Field<Value>, "read" | "write"> {
  return {
    read: (view) => parse(valuesOf(view)[key]),
    write: (draft, value) => draft.set(key, value === undefined ? undefined : format(value)),
  };
}

/** Storages round a size up to their extents, and each new try at growing a file system adds one. */
const SLACK_GIB = 0.05;

/** The wanted size if the actual one is that but for rounding, or has no limit. */
export function sizeAsWanted(actual: number | undefined, wanted: number | undefined): number | undefined {
  if (actual === Infinity) return wanted;
  return actual !== undefined && wanted !== undefined && actual >= wanted - 0.001 && actual - wanted < SLACK_GIB
    ? wanted
    : actual;
}
