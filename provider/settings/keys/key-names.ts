import { SETTING_KEYS, SETTINGS, type SettingKey } from "./keys";
import { nearest } from "../nearest";

const BY_FILE_KEY = new Map(SETTING_KEYS.map((key) => [SETTINGS[key].fileKey, key]));

const squeeze = (name: string): string => name.toLowerCase().replace(/^var[_-]|[_-]/g, "");
const BY_SQUEEZED = new Map(SETTING_KEYS.map((key) => [squeeze(key), key]));

// What Proxmox and other tools call the same things.
const OTHER_NAMES = new Map<string, SettingKey>([
  ["cores", "cpu"],
  ["memory", "ram"],
  ["mem", "ram"],
  ["storage", "containerStorage"],
  ["vmid", "ctid"],
  ["id", "ctid"],
  ["bridge", "brg"],
  ["ip", "net"],
  ["gw", "gateway"],
  ["dns", "ns"],
  ["nameserver", "ns"],
  ["password", "pw"],
  ["tz", "timezone"],
  ["sshkey", "sshAuthorizedKey"],
]);

export const keyOfProgram = (name: string): SettingKey | undefined =>
  Object.hasOwn(SETTINGS, name) ? (name as SettingKey) : undefined;

export const keyOfFile = (name: string): SettingKey | undefined => BY_FILE_KEY.get(name.toLowerCase());

/** Stack config and the command line take `containerStorage`, `var_container_storage` and `container_storage`. */
export const keyOfConfig = (name: string): SettingKey | undefined =>
  keyOfProgram(name) ?? keyOfFile(name) ?? keyOfFile(`var_${name}`);

/** ` Did you mean var_cpu?`, or nothing if no key is near. */
export function suggestKey(name: string, spelling: "file" | "program"): string {
  const word = squeeze(name);
  const key = OTHER_NAMES.get(word) ?? BY_SQUEEZED.get(nearest(word, [...BY_SQUEEZED.keys()]) ?? "");
  return key ? ` Did you mean ${spelling === "file" ? SETTINGS[key].fileKey : key}?` : "";
}
