import * as z from "zod/mini";
import { ExitCode, HelperError } from "../errors";
import { isStatic, MARKER_PREFIX } from "../lifecycle";
import { readValue, SETTING_KEYS, UNKNOWN, type SettingKey } from "../settings";
import { nearest } from "../settings/nearest";

/** Any argument may be an output that is not known yet. */
function input<Schema extends z.core.$ZodType>(schema: Schema): Schema {
  return z.pipe(
    z.unknown(),
    z.transform((value, context) => {
      if (value === UNKNOWN) return value;
      const result = z.safeParse(schema, value);
      if (!result.success) context.issues.push(...(result.error.issues as z.core.$ZodRawIssue[]));
      return result.data;
    }),
  ) as unknown as Schema;
}

const optional = <Schema extends z.core.$ZodType>(schema: Schema): z.ZodMiniOptional<Schema> =>
  z.optional(input(schema));
const text = (pattern: RegExp, expected: string): z.ZodMiniString =>
  z.string(expected).check(z.regex(pattern, expected));
const whole = (min: number, expected: string): z.ZodMiniInt => z.int(expected).check(z.gte(min, expected));
const toggle = optional(z.boolean("expected true or false"));
const list = <Item extends z.core.$ZodType>(item: Item): z.ZodMiniOptional<z.ZodMiniArray<Item>> =>
  optional(z.array(input(item), "expected a list"));

function object<Shape extends z.core.$ZodLooseShape>(shape: Shape): z.ZodMiniObject<Shape, z.core.$strict> {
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
function like<Value = string>(key: SettingKey, ...words: string[]): z.ZodMiniType<Value> {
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
const anyText = text(NO_NUL, "expected text");
const environment = optional(
  z.record(z.string().check(z.regex(/^[A-Za-z_]\w*$/)), input(anyText), {
    error: (issue) => (issue.code === "invalid_key" ? "is no name for an environment variable" : "expected an object"),
  }),
);

const PATH_RULE = "an absolute path without commas, control characters, . or ..";
const path = (pattern: RegExp, expected: string): z.ZodMiniType<string> =>
  z.pipe(
    text(/^(?!.*\/\.\.?(\/|$))\/[^,\p{Cc}]*[^,\s\p{Cc}]$/u, `expected ${PATH_RULE}`).check(z.regex(pattern, expected)),
    z.transform((value) => value.replace(/\/+/g, "/").replace(/\/$/, "")),
  );
const folder = path(/[^/]/, "expected a folder below /");

const step = object({
  name: input(text(/^[^\p{Cc}]+$/u, "expected one line of text")),
  run: input(text(/^[^\0]*[^\s\0][^\0]*$/, "expected a script")),
  env: environment,
  timeoutSeconds: optional(whole(1, "expected whole seconds, at least 1")),
});

const mount = object({
  path: input(folder),
  size: optional(z.number("expected GiB as a number").check(z.gte(0.01, "expected at least 0.01 GiB"))),
  storage: optional(like("containerStorage")),
  hostPath: optional(folder),
  readOnly: toggle,
  backup: toggle,
  shared: toggle,
}).check(
  z.refine(
    ({ size, hostPath }) => (size === undefined) !== (hostPath === undefined),
    "expected either `size` or `hostPath`",
  ),
  z.refine(
    ({ hostPath, storage, backup }) => !hostPath || (storage === undefined && backup !== true),
    "a bind mount has no `storage`, and Proxmox never backs it up",
  ),
  z.refine(({ size, shared }) => size === undefined || shared !== true, "`shared` is for a `hostPath`"),
);

const id = optional(whole(0, "expected a whole number"));
const device = object({
  path: input(path(/^\/dev\/./, "expected a path below /dev/")),
  uid: id,
  gid: id,
  mode: optional(
    z.pipe(
      text(/^0?[0-7]{3}$/, 'expected octal digits as text, such as "0660"'),
      z.transform((mode) => mode.padStart(4, "0")),
    ),
  ),
  readOnly: toggle,
});

const network = object({
  name: input(
    text(/^(?!eth0$|lo$)[A-Za-z][\w.-]{0,14}$/, "expected an interface name such as eth1; `vars` describes eth0"),
  ),
  bridge: input(like("brg")),
  ip: optional(like("net").check(z.refine((ip) => !String(ip).includes("-"), "a range is only for `vars.net`"))),
  gateway: optional(like("gateway")),
  ip6: optional(like("ipv6Static", "auto", "dhcp")),
  gateway6: optional(like("ipv6Gateway")),
  vlan: optional(like<number>("vlan")),
  mtu: optional(like<number>("mtu")),
  mac: optional(like("mac")),
  firewall: toggle,
}).check(
  z.refine(
    ({ ip, gateway, ip6, gateway6 }) =>
      [
        [ip, gateway],
        [ip6, gateway6],
      ].every(([address, via]) => via === undefined || address === UNKNOWN || isStatic(address)),
    "a gateway needs a fixed address",
  ),
);

const installShape = {
  app: z.optional(text(/^(?!04da6b54-)./, "expected an app's slug as plain text")),
  vars: z.optional(z.unknown()),
  varsDir: z.optional(text(/./, "expected a folder")),
  strict: z.optional(z.boolean("expected true or false")),
  source: z.optional(z.unknown()),
  steps: list(step),
  answers: optional(z.record(z.string(), input(anyText), "expected an object")),
  env: environment,
  acceptExternalInstaller: toggle,
  update: z.optional(z.unknown()),
};

const seconds = optional(whole(0, "expected whole seconds"));

export const containerSchema = object({
  ...installShape,
  node: optional(text(/^[a-z0-9]([a-z0-9-]*[a-z0-9])?$/i, "expected a node's name, such as pve")),
  mounts: list(mount),
  devices: list(device),
  networks: list(network),
  started: toggle,
  onBoot: toggle,
  startup: optional(object({ order: id, upDelay: seconds, downDelay: seconds })),
  swap: optional(whole(0, "expected whole MiB")),
  pool: optional(text(/^\w[\w.-]*(\/\w[\w.-]*){0,2}$/, "expected a pool's name")),
  description: optional(
    z.pipe(
      // Proxmox takes 8192 characters, with the marker and the notes of others.
      anyText.check(
        z.maxLength(7000, "expected at most 7000 characters"),
        z.refine(
          (value) => !new RegExp(`^\\s*${MARKER_PREFIX} (v\\d|end)`, "m").test(value),
          "must not hold a marker's line",
        ),
      ),
      z.transform((value) => value.replace(/\r\n?/g, "\n").trim() || undefined),
    ),
  ),
  adopt: toggle,
  allowReplace: toggle,
  allowRestart: toggle,
  onFailure: optional(z.enum(["keep", "destroy"], 'expected "keep" or "destroy"')),
});

export const installSchema = object({ ...installShape, ctid: input(like<number>("ctid")) });

export type ContainerArguments = z.output<typeof containerSchema>;
export type InstallArguments = Omit<z.output<typeof installSchema>, "ctid">;

export function invalidArguments(problems: readonly string[]): HelperError {
  const count = problems.length === 1 ? "a problem" : `${problems.length} problems`;
  return new HelperError(
    ExitCode.invalidInput,
    `Found ${count} in the arguments:${problems.map((line) => `\n  - ${line}`).join("")}`,
    {
      phase: "settings",
      remedy: "docs/resource.md describes each argument.",
    },
  );
}

/** Reports every problem at once. */
export function parseArguments<Output>(schema: z.ZodMiniType<Output>, args: unknown): Output {
  const result = schema.safeParse(args);
  if (result.success) return result.data;
  const where = (path: PropertyKey[]): string =>
    path
      .map((part) => (typeof part === "number" ? `[${part}]` : `.${String(part)}`))
      .join("")
      .slice(1);
  throw invalidArguments(
    result.error.issues.map(({ path, message }) => (path.length > 0 ? `${where(path)}: ${message}` : message)),
  );
}
