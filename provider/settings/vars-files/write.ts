import { splitLines } from "./decode";
import { dangerIn, isSecretValue, MASK, readValue } from "../entry";
import { settingsError } from "../findings";
import { SETTING_KEYS, settingOf, type SettingKey } from "../keys/keys";
import { MAX_LINE_BYTES } from "./parse";
import { findOneLiner, parseAssignment } from "./syntax";
import type { SettingValue } from "../types";

/** New values for a file. `undefined` takes the key out. */
export type Changes = ReadonlyMap<SettingKey, SettingValue | undefined>;

/** A valid value as a line that upstream's loader and ours read alike, if there is such a line. */
function lineFor(key: SettingKey, value: SettingValue): string | undefined {
  const { fileKey, write } = settingOf(key);
  const text = write(value);
  // Upstream ends an unquoted value at the first hash.
  const quotes = /#|^["']/.test(text) ? ['"', "'"] : ["", '"', "'"];
  return quotes
    .map((quote) => `${fileKey}=${quote}${text}${quote}`)
    .filter((line) => !/[\r\n]/.test(line) && Buffer.byteLength(line) <= MAX_LINE_BYTES && findOneLiner([line]) < 0)
    .find((line) => parseAssignment(line)?.value === text);
}

/** Why a valid value cannot go into a `.vars` file, if it cannot. */
export function whyNotWritable(key: SettingKey, value: SettingValue): string | undefined {
  if (isSecretValue(key, value)) return "is a secret, and secrets are never written to a file";
  return lineFor(key, value) ? undefined : `does not fit on one line of ${MAX_LINE_BYTES} bytes`;
}

/** Whether upstream's own loader passes over a line that we accept. */
export function upstreamIgnores(key: SettingKey, value: SettingValue): boolean {
  if (["ctid", "appversion", "ipv6Static", "ipv6Gateway"].includes(key)) return true;
  if (key === "tags") return /[+.]/.test(String(value));
  if (key === "aptCacherIp") return !/^(https?:\/\/)?[\w.-]+(:\d+)?(\/.*)?$/.test(String(value));
  return key === "ipv6Method" && value === "disable";
}

function withComment(line: string, comment: string): string[] {
  if (comment === "") return [line];
  // Upstream would take a comment after a closing quote as part of the value.
  const fits = !/="|='/.test(line) && Buffer.byteLength(line + comment) < MAX_LINE_BYTES;
  return fits ? [line + comment.replace(/^#/, " #")] : [comment.trim(), line];
}

export interface Edit {
  text: string;
  /** The lines that go (`- `) and come (`+ `), with secrets masked. */
  diff: string[];
}

/** The value of each key in these lines, and the line that gives it. Invalid values are kept as `undefined`. */
function currentValues(lines: string[]): Map<SettingKey, { index: number; value?: SettingValue }> {
  const values = new Map<SettingKey, { index: number; value?: SettingValue }>();
  for (const [index, line] of lines.entries()) {
    const { key, value: text } = parseAssignment(line) ?? {};
    if (!key || !text || dangerIn(key, text)) continue;
    values.set(key, { index, value: readValue(key, text).value });
  }
  return values;
}

function mustWrite(key: SettingKey, value: SettingValue): string {
  const why = whyNotWritable(key, value);
  if (why) throw settingsError(`${settingOf(key).fileKey} ${why}.`, "Set it in the stack's config or in the program.");
  return lineFor(key, value)!;
}

/**
 * Applies changes to a file's text. Comments, order and lines we do not understand stay. The other settings are
 * respelled where upstream's loader would misread them (`2G`, `export`, a key given twice).
 */
export function editVars(text: string, changes: Changes): Edit {
  const lines = text === "" ? [] : splitLines(text.replace(/^\uFEFF/, "").replace(/(\r*\n|\r)$/, ""));
  const current = currentValues(lines);
  const diff: string[] = [];

  const rewrite = (line: string, index: number): string[] => {
    const { key, value: old, comment = "" } = parseAssignment(line) ?? {};
    if (!key || !old) return [line];
    const winner = current.get(key);
    const value = changes.has(key) ? changes.get(key) : winner?.value;
    const untouched = !changes.has(key) && (value === undefined || whyNotWritable(key, value) !== undefined);
    if (untouched) return [line];
    const stays = index === winner?.index && value !== undefined;
    const next = stays ? withComment(mustWrite(key, value), comment) : comment ? [comment.trim()] : [];
    if (next.join("\n") === line) return next;
    const shown = isSecretValue(key, old) ? `${settingOf(key).fileKey}=${MASK}` : line;
    diff.push(`- ${shown}`, ...next.map((added) => `+ ${added}`));
    return next;
  };

  const kept = lines.flatMap(rewrite);
  const added = SETTING_KEYS.flatMap((key) => {
    const value = changes.get(key);
    return value === undefined || current.has(key) ? [] : [mustWrite(key, value)];
  });
  diff.push(...added.map((line) => `+ ${line}`));
  const newline = text.includes("\r\n") ? "\r\n" : "\n";
  return { text: [...kept, ...added].map((line) => line + newline).join(""), diff };
}
