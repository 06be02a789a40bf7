import { decodeText, splitLines } from "./decode";
import { dangerIn, readEntry, type LayerContent } from "../entry";
import { error, settingsError, settle, warning, type Finding } from "../findings";
import { suggestKey } from "../keys/key-names";
import { isAmong } from "../keys/own-keys";
import { SETTING_KEYS, type SettingKey } from "../keys/keys";
import { findOneLiner, isBlankOrComment, isLegacyConf, parseAssignment } from "./syntax";
import type { Settings } from "../types";

export const MAX_FILE_BYTES = 64 * 1024;
export const MAX_LINE_BYTES = 1024;
const MAX_VARIABLES = 100;

export type FileLayer = "app-file" | "default-file";

export const tooLarge = (file: string): string =>
  `${file} is larger than the limit of 64 KB (${MAX_FILE_BYTES} bytes).`;

/** Why the text as a whole is no `.vars` file. */
function refusals(lines: string[], file: string): string[] {
  if (lines.some((line) => line.includes("\0"))) return [`${file} is not a text file: it holds NUL bytes.`];
  const convert = `Convert it with: helper-container import ${file}`;
  const overlong = lines.flatMap((line, index) =>
    Buffer.byteLength(line) > MAX_LINE_BYTES
      ? [`${file}:${index + 1}: the line is longer than the limit of ${MAX_LINE_BYTES} bytes.`]
      : [],
  );
  if (overlong.length > 0) return overlong;
  const command = findOneLiner(lines);
  if (command >= 0) return [`${file}:${command + 1}: this is a shell one-liner, not one setting per line. ${convert}`];
  if (isLegacyConf(lines)) return [`${file} is in upstream's old .conf format. ${convert}`];
  const count = lines.filter(parseAssignment).length;
  return count > MAX_VARIABLES ? [`${file} has ${count} variables, over the limit of ${MAX_VARIABLES}.`] : [];
}

const setTwice = (where: string, earlier: number | undefined): Finding =>
  warning(`${where} is also set on line ${earlier}. The later one wins.`);

function readLines(lines: string[], file: string, layer: FileLayer, ownKeys: readonly string[]): LayerContent {
  const { entries, findings }: LayerContent = { entries: {}, findings: [] };
  const appVars: LayerContent["appVars"] = {};
  for (const [index, text] of lines.entries()) {
    if (isBlankOrComment(text)) continue;
    const line = index + 1;
    const drop = (why: string): number => findings.push({ severity: "dropped", message: `${file}:${line}: ${why}` });
    const assignment = parseAssignment(text);
    // Neither message quotes the line: it may be a stray password.
    if (!assignment) {
      const name = /^\s*(?:\w+\s+)?(var_\w{1,40})/i.exec(text)?.[1];
      drop(`expected var_name=value.${name ? suggestKey(name, "file") : ""}`);
      continue;
    }
    const { name, key, value } = assignment;
    const ownKey = isAmong(name.toLowerCase(), ownKeys) ? name.toLowerCase() : undefined;
    const danger = (key ?? ownKey) && dangerIn(key, value);
    if (ownKey && !danger) {
      if (value === "") continue;
      if (appVars[ownKey]) findings.push(setTwice(`${file}:${line}: ${name}`, appVars[ownKey].source.line));
      appVars[ownKey] = { value, source: { layer, file, line } };
      continue;
    }
    if (!key || danger) {
      drop(`${name} ${danger || `is no setting.${suggestKey(name, "file")}`}`);
      continue;
    }
    const origin = { source: { layer, file, line }, where: `${file}:${line}: ${name}` };
    const entry = readEntry(key, key === "pw" ? value.replace(/^--?password /, "") : value, origin, findings);
    if (!entry) continue;
    const earlier = entries[key]?.source.line;
    if (earlier) findings.push(setTwice(entry.where, earlier));
    entries[key] = entry;
  }
  return { entries, findings, appVars };
}

/**
 * Reads a file's content as a layer. Nothing is thrown: problems are among the findings and entries.
 * `ownKeys` are the variables that the app's scripts read, which its file may hold beside the settings.
 */
export function readVarsLayer(
  content: string | Uint8Array,
  file: string,
  layer: FileLayer,
  ownKeys: readonly string[] = [],
): LayerContent {
  if (Buffer.byteLength(content) > MAX_FILE_BYTES) return { entries: {}, findings: [error(tooLarge(file))] };
  const lines = splitLines(typeof content === "string" ? content : decodeText(content));
  const refused = refusals(lines, file);
  return refused.length > 0 ? { entries: {}, findings: refused.map(error) } : readLines(lines, file, layer, ownKeys);
}

/** All there is to tell about a file that stands alone, where no higher layer can excuse an invalid value. */
export function findingsOf({ entries, findings }: LayerContent): Finding[] {
  const invalid = Object.values(entries)
    .filter((entry) => entry.problem !== undefined)
    .sort((a, b) => a.source.line! - b.source.line!);
  return [...findings, ...invalid.map((entry) => error(entry.problem!))];
}

export interface ParseOptions {
  /** The file's name in messages. */
  file?: string;
  /** Refuse the lines that would be dropped with a warning. */
  strict?: boolean;
}

export interface ParsedVars {
  /** What the file sets, ready to be a resource's `vars`. Secrets are not masked. */
  vars: Partial<Settings>;
  lines: Partial<Record<SettingKey, number>>;
  warnings: string[];
}

/**
 * Reads the text or bytes of a `.vars` file. Nothing in it is run or expanded.
 * @throws HelperError with code 2, listing every problem with its line.
 * @example
 * parseVars("var_cpu=2\nvar_ram=2G").vars // { cpu: 2, ram: 2048 }
 */
export function parseVars(content: string | Uint8Array, { file = "input", strict }: ParseOptions = {}): ParsedVars {
  if (typeof content !== "string" && !(content instanceof Uint8Array)) {
    throw settingsError("parseVars takes the text or the bytes of a file.", "Pass the result of readFileSync(path).");
  }
  const layer = readVarsLayer(content, file, "default-file");
  const warnings = settle(findingsOf(layer), file, strict);
  const keys = SETTING_KEYS.filter((key) => layer.entries[key]);
  return {
    vars: Object.fromEntries(keys.map((key) => [key, layer.entries[key]!.value])),
    lines: Object.fromEntries(keys.map((key) => [key, layer.entries[key]!.source.line])),
    warnings,
  };
}
