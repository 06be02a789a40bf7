import { guestKeysAtCreation } from "../../install";
import { isEnforced, same, SETTING_FIELDS, type ContainerSpec } from "../../model";
import type { Guest } from "../../proxmox";
import {
  describeOrigin,
  resolveLayers,
  SETTING_KEYS,
  type LayerInputs,
  type Layer,
  type SettingKey,
  type Vars,
} from "../../settings";

/** The layers below `vars` that apply to an adopted container too. */
const APPLYING: Layer[] = ["env", "container-config", "app-file"];

export interface Contradictions {
  /** One sentence each, with the file and line. */
  notes: string[];
  /** The settings that `vars` cannot hold to what the container has. */
  ignored: SettingKey[];
  /** Only where a layer names another one, since adopting would then be refused. */
  os?: string;
}

/** Where the project's files, which may date from the day of the install, say something else than the container. */
export function findContradictions(guest: Guest, vars: Vars, inputs: LayerInputs): Contradictions {
  const { settings, sources, overridden } = resolveLayers({ ...inputs, vars, strict: false });
  const spec = { settings } as ContainerSpec;
  const found: Contradictions = { notes: [], ignored: [] };
  const inside: SettingKey[] = guestKeysAtCreation(settings);
  const { ostype } = guest.config.values;
  for (const key of SETTING_KEYS) {
    const source = sources[key];
    const loser =
      source?.layer === "resource" ? overridden[key]?.find(({ layer }) => APPLYING.includes(layer)) : undefined;
    if (loser && !same(loser.value, settings[key]))
      found.notes.push(`${describeOrigin(loser)} has another \`${key}\` than the container. The program's wins.`);
    if (!source || !APPLYING.includes(source.layer)) continue;

    const { read } = SETTING_FIELDS[key];
    const differs =
      read && isEnforced(spec, key) && !same(read({ guest, spec, memory: { gpuDevices: [] } }), settings[key]);
    if (key === "os" && ["debian", "ubuntu", "alpine"].includes(ostype ?? "") && settings.os !== ostype) {
      found.os = ostype;
      found.notes.push(`${describeOrigin(source)} has another \`os\` than the container. The program's wins.`);
    } else if (differs || inside.includes(key)) {
      found.ignored.push(key);
      found.notes.push(
        `${describeOrigin(source)} would ${differs ? "change" : "set"} \`${key}\`. \`ignoreChanges\` holds that back.`,
      );
    }
  }
  return found;
}
