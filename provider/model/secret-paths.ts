import type { InstallSpec, Meta } from "./spec";

/** Whether the input at this path is a secret, lies in one, or holds one. */
export function isSecret(meta: Meta, ...path: string[]): boolean {
  return meta.secrets.some((secret) => secret.every((part, index) => index >= path.length || part === path[index]));
}

/** The text of every secret among the inputs. */
export function secretsOf(spec: InstallSpec): string[] {
  const texts = (value: unknown): string[] =>
    typeof value === "object" && value !== null
      ? Object.values(value).flatMap(texts)
      : typeof value === "string"
        ? [value]
        : [];
  const at = (path: string[]): unknown =>
    path.reduce<unknown>((value, key) => (value as Record<string, unknown> | undefined)?.[key], spec);
  const values = spec.__helper.secrets.flatMap((path) => texts(at(path)));
  const urlPasswords = values.flatMap((value) => /^\w+:\/\/(?:[^:/]*:)?([^/]*)@/.exec(value)?.slice(1) ?? []);
  return [...values, ...urlPasswords];
}
