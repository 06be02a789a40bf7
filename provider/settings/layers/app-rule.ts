import { shown, type Entry } from "../entry";
import { warning, type Finding } from "../findings";
import type { SettingKey } from "../keys/keys";
import { UNKNOWN } from "../unknown";

export const CATALOGUE_TAG = "community-script";
const SIZES: SettingKey[] = ["cpu", "ram", "disk"];
const FEATURES: SettingKey[] = ["nesting", "keyctl", "mknod", "fuse", "tun", "gpu"];

function givesLess(key: SettingKey, { value }: Entry, declared: Entry): boolean {
  if (value === UNKNOWN) return false;
  if (SIZES.includes(key)) return Number(value) < Number(declared.value);
  if (FEATURES.includes(key)) return value === false && declared.value === true;
  return key === "unprivileged" && value === true && declared.value === false;
}

function needOf(key: SettingKey, declared: Entry): string {
  if (key === "unprivileged") return "the app asks for a privileged container";
  return SIZES.includes(key) ? `the app asks for ${shown(declared)}` : `the app asks for \`${key}\` to be on`;
}

const itemsOf = (entry: Entry | undefined): string[] => (Array.isArray(entry?.value) ? entry.value : []);

/**
 * Orders the valid entries of one key, given highest layer first, so that the winner leads. default.vars may give
 * an app more than it declares, never less; a higher layer simply wins, with a warning where it gives less.
 */
export function rankForApp(key: SettingKey, entries: Entry[], findings: Finding[]): Entry[] {
  const [top, ...rest] = entries;
  const declared = entries.find((entry) => entry.source.layer === "app");
  if (!top || top === declared) return entries;
  if (top.source.layer !== "default-file") {
    if (declared && givesLess(key, top, declared)) {
      findings.push(warning(`${top.where} is ${shown(top)}, but ${needOf(key, declared)}. The app may not work.`));
    }
    return entries;
  }
  if (key === "os" || key === "version") return [...rest, top];
  if (!declared) return entries;
  if (key === "tags" || key === "mountFs") {
    const joined = [...new Set([...itemsOf(declared), ...itemsOf(top)])];
    return [{ ...(joined.length > itemsOf(declared).length ? top : declared), value: joined }];
  }
  return givesLess(key, top, declared) ? [declared, top] : entries;
}

export function withCatalogueTag(tags: Entry | undefined): Entry {
  if (tags?.value === UNKNOWN) return tags;
  const value = [...new Set([...itemsOf(tags), CATALOGUE_TAG])].sort();
  return {
    source: { layer: "app" },
    where: "the app's tags",
    secret: false,
    ...tags,
    value,
    hasAddedTag: value.length > itemsOf(tags).length,
  };
}
