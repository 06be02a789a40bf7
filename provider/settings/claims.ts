import { MASK } from "./entry";
import { error, settle, warning, type Finding } from "./findings";
import type { SettingKey } from "./keys";
import type { Resolution } from "./types";
import { UNKNOWN } from "./unknown";

const UNIQUE: [SettingKey, string][] = [
  ["ctid", "the ID"],
  ["mac", "the MAC address"],
  ["net", "the address"],
  ["ipv6Static", "the IPv6 address"],
  ["hostname", "the hostname"],
];

/** What the containers of one stack have taken, so that two with one ID, MAC or address stop the preview. */
export class StackClaims {
  private readonly owners = new Map<string, string>();

  /** Call once per container. Gives warnings, and throws a HelperError for a clash. */
  claim(name: string, { settings, sources, secrets }: Resolution): string[] {
    const findings: Finding[] = [];
    for (const [key, what] of UNIQUE) {
      const value = settings[key];
      if (value === undefined || value === UNKNOWN) continue;
      if (key === "net" && /dhcp|-/.test(String(value))) continue;
      const taken = String(value).split("/")[0];
      const owner = this.owners.get(`${key} ${taken}`);
      if (owner === undefined) {
        this.owners.set(`${key} ${taken}`, name);
        continue;
      }
      const { file, line } = sources[key] ?? {};
      const origin = file ? ` (${file}:${line})` : "";
      const message = `${name} and ${owner} both have ${what} ${secrets.includes(key) ? MASK : taken}${origin}. Give each its own ${key}.`;
      findings.push(key === "hostname" ? warning(message) : error(message));
    }
    return settle(findings, `the settings of ${name}`);
  }
}
