import * as z from "zod/mini";
import type { HelperError } from "../../errors";
import { hasUnknown, nearest, problemsIn, readValue, SETTING_KEYS, UNKNOWN, type SettingKey } from "../../settings";
import { defined, same } from "../data";

// The parts that the schemas of arguments are made of.

/** Takes the values that `isPlain` accepts as they are. Unlike a union, it keeps the schema's own messages. */
function unless<Output>(isPlain: (value: unknown) => boolean, schema: z.core.$ZodType): z.ZodMiniType<Output> {
  return z.pipe(
    z.unknown(),
    z.transform((value, context) => {
      if (isPlain(value)) return value as Output;
      const result = z.safeParse(schema, value);
      if (!result.success) context.issues.push(...(result.error.issues as z.core.$ZodRawIssue[]));
      return result.data as Output;
    }),
  );
}

/** Any argument may be an output that is not known yet. */
export const input = <Schema extends z.core.$ZodType>(schema: Schema): Schema =>
  unless((value) => value === UNKNOWN, schema) as unknown as Schema;

export const orToggle = <Schema extends z.core.$ZodType>(schema: Schema): z.ZodMiniType<boolean | z.output<Schema>> =>
  unless((value) => typeof value === "boolean", schema);

export const optional = <Schema extends z.core.$ZodType>(schema: Schema): z.ZodMiniOptional<Schema> =>
  z.optional(input(schema));
export const text = (pattern: RegExp, expected: string): z.ZodMiniString =>
  z.string(expected).check(z.regex(pattern, expected));
export const whole = (min: number, expected: string): z.ZodMiniInt => z.int(expected).check(z.gte(min, expected));
export const toggle = optional(z.boolean("expected true or false"));
export const wholeNumber = optional(whole(0, "expected a whole number"));
export const hostId = whole(0, "expected an ID of the node").check(z.lt(2 ** 32 - 1, "expected an ID of the node"));
export const list = <Item extends z.core.$ZodType>(
  item: Item,
  most = Infinity,
): z.ZodMiniOptional<z.ZodMiniArray<Item>> =>
  optional(z.array(input(item), "expected a list").check(z.maxLength(most, `Proxmox takes at most ${most}`)));

export function object<Shape extends z.core.$ZodLooseShape>(shape: Shape): z.ZodMiniObject<Shape, z.core.$strict> {
  const hint = (key: string): string => {
    if ("vars" in shape && SETTING_KEYS.includes(key as SettingKey))
      return `\`${key}\` is a setting: put it in \`vars\``;
    const similar = nearest(key, Object.keys(shape));
    return `\`${key}\` is not known${similar ? `; did you mean \`${similar}\`?` : ""}`;
  };
  return z.strictObject(shape, {
    error: (issue) => (issue.code === "unrecognized_keys" ? issue.keys.map(hint).join(", ") : "expected an object"),
  });
}

/** Takes what the setting of that name takes, or one of `words`. */
export function like<Value = string>(key: SettingKey, ...words: string[]): z.ZodMiniType<Value> {
  return z.pipe(
    z.unknown(),
    z.transform((raw, context) => {
      if (words.includes(raw as string)) return raw as Value;
      const { value, problem = "is missing." } = readValue(key, raw, "");
      if (value === undefined)
        context.issues.push({ code: "custom", message: problem.trim().replace(/\.$/, ""), input: raw });
      return value as Value;
    }),
  );
}

const NO_NUL = /^[^\0]*$/;
export const anyText = text(NO_NUL, "expected text");
export const script = text(/^[^\0]*[^\s\0][^\0]*$/, "expected a script");
export const fileMode = (digits: RegExp): z.ZodMiniType<string> =>
  z.pipe(
    text(digits, 'expected octal digits as text, such as "0660"'),
    z.transform((mode) => mode.padStart(4, "0")),
  );

// Linux starts no program with a longer variable, and has 2 MiB for all of them and the arguments.
const MOST_VARIABLE_BYTES = 128 * 1024 - 1;
const MOST_ENVIRONMENT_BYTES = 2_000_000;

export const byteLength = (value: string): number => new TextEncoder().encode(value).length;

function sizeProblems(variables: Record<string, string>): { path: string[]; message: string }[] {
  const sizes = Object.entries(variables).map(([name, value]) => ({ name, bytes: byteLength(`${name}=${value}`) }));
  const problem = (path: string[], bytes: number, limit: string) => ({
    path,
    message: `is ${bytes} bytes, and Linux allows ${limit}. Put large values in \`files\``,
  });
  const tooLong = sizes.filter(({ bytes }) => bytes > MOST_VARIABLE_BYTES);
  const total = sizes.reduce((sum, { bytes }) => sum + bytes, 0);
  return tooLong.length === 0 && total > MOST_ENVIRONMENT_BYTES
    ? [problem([], total, "a program about 2 MB of variables")]
    : tooLong.map(({ name, bytes }) => problem([name], bytes, "a variable, with its name, less than 128 KiB"));
}

export const environment = optional(
  z
    .record(z.string().check(z.regex(/^[A-Za-z_]\w*$/)), input(anyText), {
      error: (issue) =>
        issue.code === "invalid_key" ? "is no name for an environment variable" : "expected an object",
    })
    .check(({ value, issues }) => {
      for (const problem of sizeProblems(value)) issues.push({ code: "custom", input: undefined, ...problem });
    }),
);

const PATH_RULE = "an absolute path without commas, control characters, . or ..";
export const path = (pattern: RegExp, expected: string): z.ZodMiniType<string> =>
  z.pipe(
    text(/^(?!.*\/\.\.?(\/|$))\/[^,\p{Cc}]*[^,\s\p{Cc}]$/u, `expected ${PATH_RULE}`).check(z.regex(pattern, expected)),
    z.transform((value) => value.replace(/\/+/g, "/").replace(/\/$/, "")),
  );
export const folder = path(/[^/]/, "expected a folder below /");

/** Those of the items that a program could give just as they are. */
export const expressible = <Item>(schema: z.ZodMiniType, items: readonly Item[]): Item[] =>
  items.filter((item) => same(schema.safeParse(defined(item)).data, item));

/** Whether a program could give this value to the setting and get just that value. */
export const isExact = (key: SettingKey, value: unknown): boolean =>
  value !== undefined && same(readValue(key, value).value, value);

/** Every problem with the arguments in one error. */
export const invalidArguments = (problems: readonly string[]): HelperError =>
  problemsIn("the arguments", problems, "See node_modules/pulumi-helper-container/docs/reference/resource.md.");

/** A list as an object, by the key that `entry` gives. While any key is not known, nor is the whole. */
export function keyed<Item, Value>(
  items: Item[] | undefined,
  entry: (item: Item, index: number) => [string, Value],
  listName = "",
): Record<string, Value> | undefined {
  if (items === undefined || items.length === 0) return undefined;
  const unknown = UNKNOWN as unknown as Record<string, Value>;
  if (!Array.isArray(items) || items.includes(UNKNOWN as Item)) return unknown;
  const entries = items.map(entry);
  const keys = entries.map(([key]) => key);
  if (hasUnknown(keys)) return unknown;
  const twice = keys.filter((key, index) => keys.indexOf(key) !== index);
  if (twice.length > 0) throw invalidArguments(twice.map((key) => `${listName}: ${key} is there twice`));
  return Object.fromEntries(entries);
}
