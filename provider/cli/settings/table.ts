import { cleanText } from "../../errors";
import {
  describeOrigin,
  isSecretVariable,
  MASK,
  SETTING_KEYS,
  type Resolution,
  type SettingKey,
  type SettingValue,
} from "../../settings";
import { paint } from "../report";

const WIDEST_VALUE = 44;

function showValue(value: SettingValue): string {
  if (typeof value === "boolean") return value ? "yes" : "no";
  const text = Array.isArray(value) ? value.join(", ") : String(value);
  // The end of a public key is enough to tell it from others.
  return cleanText(text.replace(/ AAAA[\w+/]{12,}([\w+/=]{8})(?![\w+/=])/g, " ...$1").replaceAll("\n", ", "));
}

export function maskedSettings({
  settings,
  secrets,
}: Omit<Resolution, "warnings">): Partial<Record<SettingKey, SettingValue>> {
  return { ...settings, ...Object.fromEntries(secrets.map((key) => [key, MASK])) };
}

export function maskedAppVars({ appVars }: Pick<Resolution, "appVars">): Resolution["appVars"] {
  const masked = Object.entries(appVars ?? {}).map(([name, { value, source }]) => [
    name,
    { value: isSecretVariable(name, value) ? MASK : value, source },
  ]);
  return appVars && (Object.fromEntries(masked) as typeof appVars);
}

/** A row per setting, with its origin and the values that lost. */
export function settingsTable(resolution: Omit<Resolution, "warnings">): string {
  const values = maskedSettings(resolution);
  const rows = SETTING_KEYS.filter((key) => key in values || key in resolution.overridden).map((key) => {
    const [value, source] = [values[key], resolution.sources[key]];
    const lost = resolution.overridden[key]?.map((loser) => `${showValue(loser.value)} (${describeOrigin(loser)})`);
    const origin = source ? cleanText(describeOrigin(source)) : "";
    return [key, value === undefined ? "(not used)" : showValue(value), origin, cleanText(lost?.join(", ") ?? "")];
  });
  for (const [name, { value, source }] of Object.entries(maskedAppVars(resolution) ?? {}))
    rows.push([name, cleanText(value), cleanText(describeOrigin(source)), ""]);
  rows.unshift(["SETTING", "VALUE", "FROM", rows.some((row) => row[3]) ? "INSTEAD OF" : ""]);
  const widths = [0, 1, 2, 3].map((column) => Math.max(...rows.map((row) => row[column]!.length)));
  widths[1] = Math.min(widths[1]!, WIDEST_VALUE);
  return rows
    .map((row) => {
      const line = row.map((cell, column) => cell.padEnd(widths[column]!)).join("  ");
      return row[2] === "built-in" ? paint("dim", line.trimEnd()) : line.trimEnd();
    })
    .join("\n");
}
