import { dangerIn, isSecretValue, readEntry, type LayerContent } from "../entry";
import { error, warning } from "../findings";
import { keyOfConfig, keyOfFile, keyOfProgram, suggestKey } from "../keys/key-names";
import { isAmong } from "../keys/own-keys";
import type { LayerInputs, Layer } from "../types";
import { hasUnknown, UNKNOWN } from "../unknown";

type ObjectLayer = Exclude<Layer, "app-file" | "default-file" | "built-in">;

const KEY_OF = {
  resource: keyOfProgram,
  env: keyOfFile,
  "container-config": keyOfConfig,
  "stack-config": keyOfConfig,
  app: keyOfProgram,
};

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Reads a layer that is given as an object. `prefix` stands before each key in messages. */
export function readObjectLayer(
  layer: ObjectLayer,
  prefix: string,
  values: unknown,
  secretKeys: readonly string[] = [],
): LayerContent {
  const { entries, findings }: LayerContent = { entries: {}, findings: [] };
  if (values === undefined || values === null) return { entries, findings };
  if (!isRecord(values)) {
    return { entries, findings: [error(`${prefix.slice(0, -1)} must be an object of settings, such as { cpu: 2 }.`)] };
  }
  for (const [name, raw] of Object.entries(values)) {
    const where = prefix + name;
    const key = KEY_OF[layer](name);
    if (key === undefined) {
      // The environment also carries variables that are meant for upstream's own scripts.
      if (layer === "env") findings.push(warning(`${where} is no setting and is ignored.${suggestKey(name, "file")}`));
      else findings.push(error(`${where} is no setting.${suggestKey(name, "program")}`));
      continue;
    }
    const origin = { source: { layer }, where, secret: secretKeys.includes(name) };
    if (layer === "resource" && hasUnknown(raw)) {
      entries[key] = { ...origin, secret: origin.secret || isSecretValue(key, raw), value: UNKNOWN };
      continue;
    }
    // Generated passwords hold any character.
    const danger = key === "pw" && layer !== "env" ? undefined : dangerIn(key, raw);
    if (danger) findings.push(error(`${where} ${danger}`));
    const entry = danger ? undefined : readEntry(key, raw, origin, findings);
    if (!entry) continue;
    if (entries[key]) findings.push(error(`${where} and ${entries[key].where} are the same setting. Keep one.`));
    entries[key] = entry;
  }
  return { entries, findings };
}

export function readEnvLayer(env: LayerInputs["env"], ownKeys: readonly string[] = []): LayerContent {
  const prefix = "environment variable ";
  const names = Object.keys(env).filter((name) => name.startsWith("var_") && !isAmong(name, ownKeys));
  const content = readObjectLayer("env", prefix, Object.fromEntries(names.map((name) => [name, env[name]])));
  for (const name of Object.keys(env).filter((each) => isAmong(each, ownKeys))) {
    const value = env[name];
    const danger = dangerIn(undefined, value);
    if (danger) content.findings.push(error(`${prefix}${name} ${danger}`));
    else if (value) content.appVars = { ...content.appVars, [name]: { value, source: { layer: "env" } } };
  }
  return content;
}
