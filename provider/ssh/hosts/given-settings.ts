import { isIPv6 } from "node:net";
import * as z from "zod";
import { ExitCode, HelperError, secrets } from "../../errors";
import { parseHostKeys } from "../login/host-keys";
import type { Environment } from "./user-config";

export type ConfigReader = (fullKey: string) => string | undefined;

const PORT = "expected a port from 1 to 65535";
// `pulumi config set --path` stores what looks like a number as one.
const text = z.union([z.string(), z.number().transform(String)], "expected text");
const word = text.transform((value) => value.trim());

const login = z.strictObject({
  host: word
    .transform((host) => host.replace(/^\[(.*)\]$/, "$1"))
    .refine(
      (host) => /^\w[\w.+-]*$/.test(host) || isIPv6(host),
      "expected a host name or an IP address, with no user, port or https://",
    ),
  port: word
    .refine((port) => /^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= 65535, PORT)
    .transform(Number)
    .optional(),
  user: word
    .refine((user) => /^\S+$/.test(user), "expected a user name")
    .refine((user) => !/@(pam|pve)(!|$)/.test(user), "expected a Linux user such as root, with no realm")
    .optional(),
  password: text.optional(),
  privateKey: word
    // CI systems often store a key on one line.
    .transform((key) => key.replaceAll("\\n", "\n"))
    .refine(
      (key) => /PRIVATE KEY|^PuTTY-User-Key/.test(key),
      "expected the text of a private key, not its path or its public half",
    )
    .optional(),
  privateKeyPassword: text.optional(),
  agentSocketPath: word.optional(),
  hostKey: word
    .refine(
      (keys) => parseHostKeys(keys) !== undefined,
      'expected a public key ("ssh-ed25519 AAAA...") or its fingerprint ("SHA256:...")',
    )
    .optional(),
});

/** What the user said about one host. */
export type Login = z.infer<typeof login>;
type Field = keyof Login;

const FIELDS = login.keyof().options;
const SECRET_FIELDS: readonly string[] = ["password", "privateKey", "privateKeyPassword"] satisfies Field[];
const VARIABLES: Partial<Record<Field, string>> = {
  user: "PROXMOX_VE_SSH_USERNAME",
  password: "PROXMOX_VE_SSH_PASSWORD",
  privateKey: "PROXMOX_VE_SSH_PRIVATE_KEY",
  agentSocketPath: "PROXMOX_VE_SSH_AUTH_SOCK",
};

export function invalidSetting(problem: string, remedy: string): HelperError {
  return new HelperError(ExitCode.invalidInput, problem, { phase: "settings", remedy });
}

/** No message quotes a value: a secret may have been put under the wrong key. */
function parseLogin(values: Record<string, unknown>, nameOf: (field: string) => string): Login {
  for (const field of SECRET_FIELDS) secrets.add(values[field]?.toString());
  const parsed = login.safeParse(values);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.flatMap((issue) =>
    issue.code === "unrecognized_keys"
      ? issue.keys.map((key) => `${nameOf(key)}: unknown key; expected one of ${FIELDS.join(", ")}`)
      : `${nameOf(String(issue.path[0]))}: ${issue.message}`,
  );
  throw invalidSetting(
    ["invalid connection settings", ...problems].join("\n  "),
    parsed.error.issues.some(({ path }) => path[0] === "privateKey")
      ? "To store a key file's text: pulumi config set --secret helper:privateKey < KEY-FILE"
      : "Correct these values, then try again.",
  );
}

function hostOfEndpoint(endpoint: string): string {
  const url = endpoint.includes("://") ? endpoint : `https://${endpoint}`;
  return URL.canParse(url) ? new URL(url).hostname : endpoint;
}

/** The node's settings from stack config, else from the names that the proxmoxve provider uses. */
export function givenNode(get: ConfigReader, env: Environment): Login {
  const values: Record<string, string> = {};
  const names: Record<string, string> = {};
  const offer = (field: Field, name: string, value: string | undefined): void => {
    if (!value || field in values) return;
    values[field] = value;
    names[field] = name;
  };
  for (const field of FIELDS) {
    offer(field, `helper:${field}`, get(`helper:${field}`));
    const variable = VARIABLES[field];
    if (variable) offer(field, variable, env[variable]);
  }
  offer("host", "proxmoxve:endpoint", hostOfEndpoint(get("proxmoxve:endpoint") ?? ""));
  offer("host", "PROXMOX_VE_ENDPOINT", hostOfEndpoint(env.PROXMOX_VE_ENDPOINT ?? ""));
  if (!("host" in values)) {
    throw invalidSetting(
      "no Proxmox VE node is configured",
      "Name the node to reach over SSH:\n  pulumi config set helper:host NAME-OR-ADDRESS",
    );
  }
  if (get("helper:privateKey") || get("helper:password")) {
    // Credentials that were exported for another tool must not add to the stack's own.
    for (const field of ["password", "privateKey", "agentSocketPath"] as const) {
      if (names[field] === VARIABLES[field]) delete values[field];
    }
  }
  return parseLogin(values, (field) => names[field] ?? field);
}

function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** The bastion of `helper:proxy`. */
export function givenProxy(get: ConfigReader): Login | undefined {
  const json = get("helper:proxy");
  if (!json) return undefined;
  const values = z.record(z.string(), z.unknown()).safeParse(parseJson(json)).data;
  if (values?.host === undefined) {
    throw invalidSetting(
      "helper:proxy must be an object with a host",
      "Remove it, then name the bastion:\n  pulumi config set --path helper:proxy.host NAME-OR-ADDRESS",
    );
  }
  return parseLogin(values, (field) => `helper:proxy.${field}`);
}
