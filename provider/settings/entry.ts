import { warning, type Finding } from "./findings";
import { settingOf, type SettingKey } from "./keys/keys";
import type { Resolution, SettingValue, Source } from "./types";
import { LIST_SEPARATOR, textOf } from "./keys/values";

export const MASK = "[secret]";

/** What one layer says about one key. */
export interface Entry {
  source: Source;
  /** Names the value in messages: `default.vars:3: var_cpu`, `vars.cpu`. */
  where: string;
  secret: boolean;
  /** Of `tags`: the catalogue's tag was not among them. */
  hasAddedTag?: boolean;
  /** Absent if the value is invalid. */
  value?: SettingValue;
  /** Why it is invalid, as a whole message. It counts only if no higher layer sets the key. */
  problem?: string;
}

export interface LayerContent {
  entries: Partial<Record<SettingKey, Entry>>;
  findings: Finding[];
  /** The values of the app's own variables. */
  appVars?: Resolution["appVars"];
}

const DANGEROUS = ["$(", "`", ";", "&", "<("];

export function isSecretValue(key: SettingKey, raw: unknown): boolean {
  const { secret } = settingOf(key);
  return secret === true || (secret === "with-credentials" && /@/.test(textOf(raw) ?? ""));
}

/** The sanitizer: why a value looks like shell code, as the end of a sentence, if it does. */
export function dangerIn(key: SettingKey | undefined, raw: unknown): string | undefined {
  const text = textOf(raw) ?? "";
  const found = DANGEROUS.some((mark) => text.includes(mark) && !(mark === ";" && key && settingOf(key).list));
  return found ? `holds shell syntax (one of ${DANGEROUS.join(" ")}), which a setting may not.` : undefined;
}

export function isEmpty(key: SettingKey, raw: unknown): boolean {
  const text = raw === undefined || raw === null ? "" : textOf(raw);
  if (text === undefined) return false;
  if (key === "pw") return text === "";
  return (settingOf(key).list ? text.split(LIST_SEPARATOR).join("") : text.trim()) === "";
}

function quoted(text: string): string {
  const json = JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
  return json.replace(/[\p{Cc}\p{Cf}]/gu, (mark) => `\\u${mark.codePointAt(0)!.toString(16).padStart(4, "0")}`);
}

/** Validates one value. Gives nothing for an empty one, so that the next layer speaks. */
export function readEntry(
  key: SettingKey,
  raw: unknown,
  origin: { source: Source; where: string; secret?: boolean },
  findings: Finding[],
): Entry | undefined {
  if (isEmpty(key, raw)) return undefined;
  const setting = settingOf(key);
  const entry = { ...origin, secret: origin.secret === true || isSecretValue(key, raw) };
  const text = textOf(raw);
  const remark = text === undefined || entry.secret ? undefined : setting.remark?.(text);
  const parsed = setting.schema.safeParse(raw);
  if (parsed.success) {
    if (remark) findings.push(warning(`${origin.where}: ${remark}.`));
    return isEmpty(key, parsed.data) ? undefined : { ...entry, value: parsed.data as SettingValue };
  }
  // A mistyped URL or key may still hold a password or a private key, and so may a second assignment on the line.
  const hidden = entry.secret || setting.literalHash || text === undefined || /\s\w+=/.test(text);
  const verdict = hidden ? "is not valid" : `is ${quoted(text)}`;
  return {
    ...entry,
    problem: `${origin.where} ${verdict}: expected ${setting.expected}${remark ? ` (${remark})` : ""}.`,
  };
}

/** A value for a message. */
export function shown({ secret, value }: Entry): string {
  return secret ? MASK : String(value);
}

/** Reads a single value as a layer would. `value` and `problem` are both absent for an empty one. */
export function readValue(key: SettingKey, raw: unknown, where: string = key): Pick<Entry, "value" | "problem"> {
  const danger = dangerIn(key, raw);
  if (danger) return { problem: `${where} ${danger}` };
  const { value, problem } = readEntry(key, raw, { source: { layer: "resource" }, where }, []) ?? {};
  return { value, problem };
}
