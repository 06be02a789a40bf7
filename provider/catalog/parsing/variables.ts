// The `var_*` variables that are an app's own, such as `var_pihole_unbound`.
import { isOwnKey } from "../../settings";

/** Those that a piece of shell code reads, in their order. */
export function variablesReadIn(code: string): string[] {
  return [...code.matchAll(/\$\{?(var_[a-z0-9_]+)\b/g)].flatMap(([, name = ""]) => (isOwnKey(name) ? name : []));
}

/** Those for which a value from outside counts: the scripts never set them, or do so only where they are empty. */
export function findVariables(...scripts: string[]): string[] {
  const code = scripts.join("\n").replace(/^\s*#.*$/gm, "");
  const isOpen = (name: string): boolean =>
    new RegExp(String.raw`\$\{${name}:?[-=+?]|-[zn] +"?\$\{?${name}\b`).test(code) ||
    !new RegExp(String.raw`(?<![$\w{])${name}\b`).test(code);
  return [...new Set(variablesReadIn(code))].filter(isOpen).sort();
}
