import { rankForApp, withCatalogueTag } from "./app-rule";
import { crossCheck, type Winners } from "./cross-checks";
import { MASK, shown, type Entry } from "../entry";
import { error, settle, warning, type Finding } from "../findings";
import { SETTING_KEYS, type SettingKey } from "../keys/keys";
import { readLayers, type Layers } from "./layers";
import { rankVersions } from "./release";
import { LAYERS, type LayerInputs, type Resolution, type Settings, type SettingValue } from "../types";
import { UNKNOWN } from "../unknown";

/** The entries of one key, the winner first. Only the winner can be invalid. */
function rankEntries(key: SettingKey, layers: Layers, winners: Winners, findings: Finding[]): Entry[] {
  const all: Entry[] = [];
  for (const layer of LAYERS) {
    const entry = layers[layer]?.entries[key];
    if (entry?.problem && all.length > 0) findings.push(warning(`${entry.problem} A higher layer overrides it.`));
    else if (entry) all.push(entry);
  }
  if (all[0]?.problem) {
    findings.push(error(all[0].problem));
    return all;
  }
  const ranked = layers.app ? rankForApp(key, all, findings) : all;
  if (key === "tags" && layers.app) return [withCatalogueTag(ranked[0]), ...ranked.slice(1)];
  if (key !== "version" || !winners.os?.value) return ranked;
  return rankVersions(winners.os, ranked, (layer) => layers[layer]?.entries.os?.value, findings);
}

function warnOfForeignOs({ os }: Winners, layers: Layers, findings: Finding[]): void {
  const declared = layers.app?.entries.os;
  if (!os?.value || os.value === UNKNOWN || !declared || os.value === declared.value) return;
  findings.push(warning(`${os.where} is ${shown(os)}, but the app is made for ${shown(declared)}. It may not work.`));
}

// Entries are shared between calls, so callers get lists of their own.
const copyOf = ({ value }: Entry): SettingValue => (Array.isArray(value) ? [...value] : value!);

/** Merges layers that were already read. The resolution is whole only if no finding is an error. */
export function mergeLayers(layers: Layers): { resolution: Omit<Resolution, "warnings">; findings: Finding[] } {
  const findings = LAYERS.flatMap((layer) => layers[layer]?.findings ?? []);
  const ranking = new Map<SettingKey, Entry[]>();
  const winners: Winners = {};
  for (const key of SETTING_KEYS) {
    const entries = rankEntries(key, layers, winners, findings);
    ranking.set(key, entries);
    winners[key] = entries[0];
  }
  warnOfForeignOs(winners, layers, findings);
  const unused = crossCheck(winners, findings);

  const settings: Partial<Record<SettingKey, SettingValue>> = {};
  const { sources, overridden, secrets }: Omit<Resolution, "settings" | "warnings"> = {
    sources: {},
    overridden: {},
    secrets: [],
  };
  for (const [key, entries] of ranking) {
    const winner = unused.includes(key) ? undefined : entries[0];
    if (winner?.value !== undefined) {
      settings[key] = copyOf(winner);
      sources[key] = { ...winner.source };
      if (winner.secret) secrets.push(key);
    }
    const losers = entries.filter((entry) => entry !== winner && entry.source.layer !== "built-in");
    if (losers.length === 0) continue;
    overridden[key] = losers.map((entry) => ({ value: entry.secret ? MASK : copyOf(entry), ...entry.source }));
  }
  const added = winners.tags?.hasAddedTag && { hasAddedTag: true as const };
  const appVars = { ...layers["app-file"]?.appVars, ...layers.env?.appVars };
  const own = Object.keys(appVars).length > 0 && { appVars: structuredClone(appVars) };
  return { resolution: { settings: settings as Settings, sources, overridden, secrets, ...added, ...own }, findings };
}

/**
 * Merges the eight layers for one container.
 * @throws HelperError with code 2, listing every problem.
 */
export function resolveLayers(inputs: LayerInputs): Resolution {
  const { resolution, findings } = mergeLayers(readLayers(inputs));
  return { ...resolution, warnings: settle(findings, `the settings of ${inputs.name}`, inputs.strict) };
}
