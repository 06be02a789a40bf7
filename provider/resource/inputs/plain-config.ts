import { isSecretValue, keyOfConfig } from "../../settings";
import { command } from "../../ssh/quote";

// Pulumi stores all of the stack's config with the provider, and encrypts only what was set as a secret.

export const SECRET_LOGIN_KEYS = ["password", "privateKey", "privateKeyPassword"];

const entriesOf = (value: unknown): [string, unknown][] =>
  typeof value === "object" && value !== null ? Object.entries(value) : [];

function parsed(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? "{}");
  } catch {
    return undefined; // Whoever uses the value reports that.
  }
}

/** The paths of the stack config's values that are secrets by their nature. */
function credentialPaths(config: Record<string, string>): string[][] {
  const inSettings = (values: unknown, ...path: string[]): string[][] =>
    entriesOf(values).flatMap(([name, value]) => {
      const key = keyOfConfig(name);
      return key !== undefined && value && isSecretValue(key, value) ? [[...path, name]] : [];
    });
  return [
    ...SECRET_LOGIN_KEYS.map((key) => `helper:${key}`)
      .filter((key) => config[key])
      .map((key) => [key]),
    ...entriesOf(parsed(config["helper:proxy"])).flatMap(([name]) =>
      SECRET_LOGIN_KEYS.includes(name) ? [["helper:proxy", name]] : [],
    ),
    ...inSettings(parsed(config["helper:vars"]), "helper:vars"),
    ...entriesOf(parsed(config["helper:containers"])).flatMap(([name, values]) =>
      inSettings(values, "helper:containers", name),
    ),
  ];
}

/**
 * A warning for each credential that was set without `--secret`. `isSecret` tells of a whole key, which one secret
 * part makes so; `securePaths` are the parts that the stack's file encrypts, where that is known.
 */
export function plainCredentials(
  config: Record<string, string>,
  isSecret: (key: string) => boolean,
  securePaths: () => string[][] | undefined,
): string[] {
  return credentialPaths(config).flatMap(([key = "", ...parts]) => {
    const marked = parts.length === 0 ? [] : (securePaths()?.filter(([first]) => first === key) ?? []);
    const isCovered = marked.some(([, ...secure]) => secure.every((part, index) => part === parts[index]));
    if (marked.length > 0 ? isCovered : isSecret(key)) return [];
    const name = key + parts.map((part) => (/^[\w-]+$/.test(part) ? `.${part}` : `[${JSON.stringify(part)}]`)).join("");
    const mend = command("pulumi", "config", "set", "--secret", ...(parts.length > 0 ? ["--path"] : []), name);
    const where = isSecret(key) ? "the stack's file" : "the stack's file and in the state";
    return [`The config \`${name}\` is in the clear in ${where}. Choose a new value, and set it with: ${mend}`];
  });
}
