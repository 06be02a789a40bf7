import { SETTING_KEYS, settingOf, type SettingKey } from "../../settings";
import { inKeyOrder, same } from "../data";
import { isSetting, PROPERTY_FIELDS } from "../fields/table";
import { isSecret } from "./secret-paths";
import type { InstallSpec } from "./spec";

// How inputs and outputs travel and are stored, from format 2 on. Pulumi converts every value several times for each
// resource, and preview shows them all. So what nobody has set, and our bookkeeping, go as JSON in one text each.
// Format 1 has the same data unpacked, so `unpack` reads both.

type Data = Record<string, unknown>;

/** Inside `settings`, so that `ignoreChanges` covers it. Pulumi shows no key that starts with `__`. */
const BUILT_IN = "__builtIn";
const BOOKKEEPING = ["__helper", "__state"];
const ALWAYS_SHOWN: SettingKey[] = ["cpu", "ram", "disk", "os", "version", "net", "brg"];
const PACKABLE = SETTING_KEYS.filter((key) => settingOf(key).default !== undefined && !ALWAYS_SHOWN.includes(key));
const PACKABLE_PROPERTIES = Object.entries(PROPERTY_FIELDS).filter(([, field]) => field.default !== undefined);

const parsed = (text: unknown): unknown => (typeof text === "string" ? JSON.parse(text) : text);

export function packBookkeeping(data: object): Data {
  const packed: Data = { ...data };
  for (const key of BOOKKEEPING) if (key in packed) packed[key] = JSON.stringify(packed[key], inKeyOrder);
  return packed;
}

/** Preview shows the origins of the inputs. Those of the outputs only serve a refresh to make inputs again. */
function withOriginsPutAway(spec: InstallSpec & { __state?: object }): object {
  const { origins, __state, ...rest } = spec;
  return __state ? { ...rest, __state: { ...__state, origins } } : spec;
}

/** Inputs or outputs as they are stored. `shown` names built-in values that are to keep their lines. */
export function pack(spec: InstallSpec, shown: readonly string[] = []): Data {
  const settings: Data = { ...spec.settings };
  const packed: Data = { ...packBookkeeping(withOriginsPutAway(spec)), settings };
  const builtIn: Data = {};
  const putAway = (from: Data, key: string, value: unknown): void => {
    if (!same(from[key], value) || shown.includes(key)) return;
    builtIn[key] = value;
    delete from[key];
  };
  for (const key of PACKABLE) {
    const isSet = spec.origins?.[key] !== undefined || isSecret(spec.__helper, "settings", key);
    if (!isSet) putAway(settings, key, settingOf(key).default);
  }
  for (const [name, field] of PACKABLE_PROPERTIES)
    if (!isSecret(spec.__helper, name)) putAway(packed, name, field.default);
  if (Object.keys(builtIn).length > 0) settings[BUILT_IN] = JSON.stringify(builtIn);
  return packed;
}

/** The settings and arguments that stored inputs or outputs show by name. */
export const shownIn = (stored: { settings?: object }): string[] => Object.keys({ ...stored, ...stored.settings });

interface Parts {
  settings: Data;
  properties: Data;
}

/** A stack's containers have few different texts among them, and each comes by several times. */
const knownTexts = new Map<unknown, Parts>();

function builtInOf(text: unknown): Parts {
  const known = knownTexts.get(text);
  if (known) return known;
  const parts: Parts = { settings: {}, properties: {} };
  for (const [key, value] of Object.entries((parsed(text) ?? {}) as Data))
    parts[isSetting(key) ? "settings" : "properties"][key] = value;
  knownTexts.set(text, parts);
  return parts;
}

function split({ [BUILT_IN]: text, ...shown }: Data): Parts {
  const { settings, properties } = builtInOf(text);
  return { settings: { ...settings, ...shown }, properties };
}

export const wholeSettings = (stored: object): object => split(stored as Data).settings;

/** Inputs or outputs of any format so far, as the rest of the code knows them. */
export function unpack<Unpacked extends object>(stored: Unpacked): Unpacked {
  const data = { ...stored } as Data;
  for (const key of BOOKKEEPING) if (key in data) data[key] = parsed(data[key]);
  const { origins, ...memory } = (data.__state ?? {}) as Data;
  if (origins !== undefined) Object.assign(data, { origins, __state: memory });
  if (data.settings === undefined) return data as Unpacked;
  const { settings, properties } = split(data.settings as Data);
  return { ...properties, ...data, settings } as Unpacked;
}
