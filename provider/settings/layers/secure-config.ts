import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { decodeText } from "../vars-files/decode";
import { isRecord } from "./object-layer";
import type { SecretInputs } from "../types";

const parsed = new Map<string, { bytes: Buffer; document: unknown }>();

/** Pulumi takes its files as YAML or JSON. One that cannot be parsed counts as absent: Pulumi reports it. */
function readPulumiFile(dir: string, stem: string): Record<string, unknown> | undefined {
  const path = ["yaml", "yml", "json"].map((extension) => join(dir, `${stem}.${extension}`)).find(existsSync);
  if (path === undefined) return undefined;
  try {
    const bytes = readFileSync(path);
    let known = parsed.get(path);
    if (!known?.bytes.equals(bytes)) {
      // eslint-disable-next-line @typescript-eslint/no-require-imports
      const yaml = require("yaml") as typeof import("yaml");
      known = { bytes, document: yaml.parse(decodeText(bytes), { merge: true, logLevel: "error" }) };
      parsed.set(path, known);
    }
    return isRecord(known.document) ? known.document : undefined;
  } catch {
    return undefined;
  }
}

function securePaths(value: unknown, path: string[]): string[][] {
  if (typeof value !== "object" || value === null) return [];
  if (Object.keys(value).length === 1 && "secure" in value && typeof value.secure === "string") return [path];
  return Object.entries(value).flatMap(([name, inner]) => securePaths(inner, [...path, name]));
}

function readStackFile(projectDir: string, stack: string): Record<string, unknown> | undefined {
  const configDir = readPulumiFile(projectDir, "Pulumi")?.stackConfigDir;
  const dir = resolve(projectDir, typeof configDir === "string" ? configDir : ".");
  return readPulumiFile(dir, `Pulumi.${stack.split("/").at(-1)}`);
}

/** A text that Pulumi.<stack>.yaml has now, unless it is encrypted. */
export function plainStackConfig(projectDir: string, stack: string, key: string): string | undefined {
  const { config } = readStackFile(projectDir, stack) ?? {};
  return isRecord(config) && typeof config[key] === "string" ? config[key] : undefined;
}

/** Which values of Pulumi.<stack>.yaml are `secure:`, such as ["helper:vars", "pw"]. Undefined without that file. */
export function secureConfigPaths(projectDir: string, stack: string): string[][] | undefined {
  const document = readStackFile(projectDir, stack);
  // An imported environment can bring secrets that the file does not show.
  if (!document || document.environment !== undefined) return undefined;
  return securePaths(document.config, []);
}

export interface ConfigSecrecy {
  /** The resource's name. */
  name: string;
  /** `helper:vars` */
  stackConfig?: unknown;
  /** `helper:containers.<name>` */
  containerConfig?: unknown;
  /** Whether Pulumi holds the whole of `helper:vars` and of `helper:containers` as secret. */
  secret: { vars: boolean; containers: boolean };
  /** From `secureConfigPaths`. */
  securePaths: string[][] | undefined;
}

/**
 * Pulumi calls a whole object secret when one value in it is. This narrows that to the keys that the stack's file
 * marks, and to all keys where the file does not say which.
 */
export function configSecretInputs(config: ConfigSecrecy): SecretInputs {
  const secretKeys = (values: unknown, isSecret: boolean, prefix: string[]): string[] => {
    const keys = isRecord(values) ? Object.keys(values) : [];
    const marked = config.securePaths?.filter((path) => path[0] === prefix[0]) ?? [];
    if (marked.length === 0) return isSecret ? keys : [];
    const covers = (path: string[], full: string[]): boolean =>
      path.every((part, index) => index >= full.length || part === full[index]);
    return keys.filter((key) => marked.some((path) => covers(path, [...prefix, key])));
  };
  return {
    "stack-config": secretKeys(config.stackConfig, config.secret.vars, ["helper:vars"]),
    "container-config": secretKeys(config.containerConfig, config.secret.containers, [
      "helper:containers",
      config.name,
    ]),
  };
}
