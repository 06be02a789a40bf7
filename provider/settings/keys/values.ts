import { transform, type ZodMiniType } from "zod/mini";

/** One kind of value: how it is read from any layer, and how a `.vars` file spells it. */
export interface ValueKind<Input, Value> {
  /** Takes the typed input or its text, and gives the one spelling that is stored and compared. */
  schema: ZodMiniType<Value, Input>;
  /** Completes "expected ...". */
  expected: string;
  /** The spelling that upstream's loader accepts. */
  write(value: Value): string;
  /** `;` separates items instead of marking the value as dangerous. */
  list?: boolean;
  /** A `#` starts a comment only after a blank. */
  literalHash?: boolean;
  /** Something to tell about this text: a warning if it was accepted, else a hint. Never quotes a secret. */
  remark?(text: string): string | undefined;
}

export type Switch = ValueKind<boolean, boolean>;
export type Text = ValueKind<string, string>;
export type List = ValueKind<string | readonly string[], string[]>;

export const LIST_SEPARATOR = /[\s,;]+/;

/** The text of a value. An array has an item per line, which only list-like kinds accept. */
export function textOf(input: unknown): string | undefined {
  if (Array.isArray(input)) {
    return input.every((item) => typeof item === "string" || typeof item === "number") ? input.join("\n") : undefined;
  }
  return ["string", "number", "boolean"].includes(typeof input) ? String(input) : undefined;
}

/** A kind whose `read` gives undefined for text that is not valid. */
export function kind<Input, Value>(
  expected: string,
  read: (text: string) => Value | undefined,
  more: Partial<ValueKind<Input, Value>> = {},
): ValueKind<Input, Value> {
  const schema = transform((input: Input, context): Value => {
    const text = textOf(input);
    const value = text === undefined ? undefined : read(text);
    if (value === undefined) context.issues.push({ code: "custom", input, message: `expected ${expected}` });
    return value as Value;
  });
  return { schema, expected, write: String, ...more };
}

/** Older upstream versions kept the `pct` option, such as `,gw=`, in front of the value. */
export function withoutPrefix(text: string, prefix = ""): string {
  const trimmed = text.trim();
  return trimmed.startsWith(prefix) ? trimmed.slice(prefix.length) : trimmed;
}

export function integer(min: number, max: number, prefix?: string): ValueKind<number, number> {
  return kind(`a whole number from ${min} to ${max}`, (text) => {
    const digits = withoutPrefix(text, prefix);
    return /^\d+$/.test(digits) && Number(digits) >= min && Number(digits) <= max ? Number(digits) : undefined;
  });
}

const MEBIBYTES: Record<string, number> = { m: 1, g: 1024, t: 1024 * 1024 };

export function size(unit: "MiB" | "GiB", min: number, example: string): ValueKind<number | string, number> {
  return kind(`a whole number of ${unit}, at least ${min}, or a size such as ${example}`, (text) => {
    // A fraction needs its unit, and three digits after the point could as well be thousands.
    const match = /^(?:(\d{1,9})|(\d{1,9}(?:\.\d{1,2})?) ?([mgt])(?:i?b)?)$/.exec(text.trim().toLowerCase());
    if (!match) return undefined;
    const [, plain, amount, suffix = ""] = match;
    const value = plain ? Number(plain) : (Number(amount) * MEBIBYTES[suffix]!) / (unit === "GiB" ? 1024 : 1);
    return Number.isInteger(value) && value >= min && value < 1e9 ? value : undefined;
  });
}

/** Upstream wants `yes`/`no` for some switches and `1`/`0` for others. We read both, and write what it wants. */
export function toggle(on: string, off: string, alsoOff: string[] = []): Switch {
  const read = (text: string): boolean | undefined => {
    const word = text.trim().toLowerCase();
    if (["yes", "1", "true", "on"].includes(word)) return true;
    return ["no", "0", "false", "off", ...alsoOff].includes(word) ? false : undefined;
  };
  return kind("yes or no", read, { write: (value) => (value ? on : off) });
}

export function oneOf<const Word extends string>(...words: Word[]): ValueKind<Word, Word> {
  const expected = `${words.slice(0, -1).join(", ")} or ${words.at(-1)}`;
  return kind(expected, (text) => words.find((word) => word === text.trim().toLowerCase()));
}

export function matching<Input = string>(
  expected: string,
  pattern: RegExp,
  { lowerCase = false, literalHash = false } = {},
): ValueKind<Input, string> {
  const read = (text: string): string | undefined => {
    const value = lowerCase ? text.trim().toLowerCase() : text.trim();
    return pattern.test(value) && !/\p{Cc}/u.test(value) ? value : undefined;
  };
  return kind(expected, read, { literalHash });
}

type ReadItem = (item: string) => string | undefined;

/** The distinct items of a list in their order, or undefined if one is not valid. */
export function readItems(text: string, readItem: ReadItem, prefix?: string): string[] | undefined {
  const items = withoutPrefix(text, prefix).split(LIST_SEPARATOR).filter(Boolean).map(readItem);
  return items.every((item) => item !== undefined) ? [...new Set(items)] : undefined;
}

export function list(
  expected: string,
  readItem: ReadItem,
  { separator, prefix, sorted }: { separator: string; prefix?: string; sorted?: boolean },
): List {
  const read = (text: string): string[] | undefined => {
    const items = readItems(text, readItem, prefix);
    return sorted ? items?.sort() : items;
  };
  return kind(expected, read, { list: true, write: (items) => items.join(separator) });
}

export function lowerCaseItem(pattern: RegExp): ReadItem {
  return (item) => (pattern.test(item) ? item.toLowerCase() : undefined);
}
