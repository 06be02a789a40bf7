import { keyOfFile } from "../keys/key-names";
import { settingOf, type SettingKey } from "../keys/keys";

export interface Assignment {
  name: string;
  /** Undefined if the name is not on the whitelist. */
  key?: SettingKey;
  /** Without quotes and comment. Nothing in it is expanded or unescaped. */
  value: string;
  /** The comment after the value, with the blanks before it. */
  comment: string;
}

export const isBlankOrComment = (line: string): boolean => /^\s*(#|$)/.test(line);

// In this order, so that a quote inside the value or inside the comment does not end the value.
const QUOTED = [/^(["'])(.*?)\1(\s+#.*)$/s, /^(["'])(.*)\1()$/s, /^(["'])(.*?)\1(#.*)$/s];

export function parseAssignment(line: string): Assignment | undefined {
  const [, name, rest = ""] = /^(?:export\s+)?([A-Za-z_][\w-]{0,63})\s*=(.*)$/is.exec(line.trim()) ?? [];
  if (name === undefined) return undefined;
  const key = keyOfFile(name);
  for (const pattern of QUOTED) {
    const [, , value, comment = ""] = pattern.exec(rest.trim()) ?? [];
    if (value !== undefined) return { name, key, value: value.trimEnd(), comment };
  }
  // An app's own variable may hold a password.
  const start = rest.search(!key || settingOf(key).literalHash ? /\s+#/ : /\s*#/);
  const end = start < 0 ? rest.length : start;
  return { name, key, value: rest.slice(0, end).trim(), comment: rest.slice(end) };
}

const WORD = String.raw`(?:"[^"]*"|'[^']*'|[^\s"';&#(\x60])*`;
const COMMAND = String.raw`(?:sudo\s+(?:-\w+\s+)*)?(?:ba)?sh\s+(?:-c\s|<\()`;
const ONE_LINER = new RegExp(String.raw`^\s*(?:(?:env|export)\s+)?(?:\w+=${WORD}\s+)+(?:${COMMAND}|var_\w+=)`);

/** The index of the line where a command such as `var_cpu=2 bash -c ...` starts, or -1. */
export function findOneLiner(lines: readonly string[]): number {
  for (let start = 0, end = 0; start < lines.length; start = ++end) {
    let command = lines[start]!;
    while (/\s\\\s*$/.test(lines[end] ?? "") && !isBlankOrComment(command)) {
      command = command.trimEnd().slice(0, -1) + (lines[++end] ?? "");
    }
    if (ONE_LINER.test(command)) return start;
  }
  return -1;
}

/** Whether this is a settings file of upstream from before `.vars` files. */
export function isLegacyConf(lines: readonly string[]): boolean {
  const names = lines.map((line) => parseAssignment(line)?.name ?? "");
  const isOld = (name: string): boolean => /^(CT_TYPE|CT_ID|DISK_SIZE|CORE_COUNT|RAM_SIZE|HN|BRG|GATE)$/.test(name);
  return names.some(isOld) && !names.some((name) => /^var_/i.test(name));
}
