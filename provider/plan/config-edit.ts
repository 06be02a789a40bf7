import { ConfigDraft, fieldOf, fieldsOf, inWritingOrder, roomForGpu, same, valueOf, withMarker } from "../model";
import type { ContainerSpec, Marker, NodeChoices, View } from "../model";
import { isOn, parseConfig, parseProperties, type ConfigValues, type GuestConfig, type RawLine } from "../proxmox";

/** What upstream gives every privileged container, for USB serial adapters. */
export const USB_LINES: RawLine[] = [
  ["lxc.cgroup2.devices.allow", "a"],
  ["lxc.cap.drop", ""],
  ["lxc.cgroup2.devices.allow", "c 188:* rwm"],
  ["lxc.cgroup2.devices.allow", "c 189:* rwm"],
  ["lxc.mount.entry", "/dev/serial/by-id dev/serial/by-id none bind,optional,create=dir"],
  ...["ttyUSB0", "ttyUSB1", "ttyACM0", "ttyACM1"].map((name): RawLine => [
    "lxc.mount.entry",
    `/dev/${name} dev/${name} none bind,optional,create=file`,
  ]),
];

/** The difference between a config and what it is to become. `pct set` takes the options; raw lines need the file. */
export interface ConfigEdit {
  set: ConfigValues;
  remove: string[];
  addRaw: RawLine[];
  removeRaw: RawLine[];
}

function write(config: GuestConfig, spec: ContainerSpec, fields: readonly string[], choices: NodeChoices): ConfigDraft {
  const draft = new ConfigDraft(config);
  for (const name of inWritingOrder(fields)) fieldOf(name)?.write?.(draft, valueOf(spec, name), { spec, choices });
  return draft;
}

/** The options of `pct create`. `kept` is what a rebuilt container takes over from the one before. */
export function createOptions(
  spec: ContainerSpec,
  choices: NodeChoices,
  marker?: Marker,
  kept = parseConfig([]),
): ConfigValues {
  const { unprivileged, disk = 0 } = spec.settings;
  const values = {
    ...kept.values,
    // Always given: Proxmox VE 8 and 9 have opposite defaults.
    unprivileged: unprivileged ? "1" : "0",
    rootfs: `${choices.storage}:${disk + roomForGpu(Object.keys(choices.gpu ?? {}))}`,
  };
  return {
    ...write({ ...kept, values }, spec, fieldsOf(spec), choices).values,
    ...(spec.pool !== undefined && { pool: spec.pool }),
    ...(marker && { description: withMarker(kept.description, marker, spec.description) }),
  };
}

/** Compares by meaning, since Proxmox reorders and respells the parts of a value. */
function sameValue(key: string, a: string | undefined, b: string | undefined): boolean {
  if (a === undefined || b === undefined || !/^(net|mp|dev)\d|^features$/.test(key)) return a === b;
  const normal = (value: string): string[] =>
    Object.entries(parseProperties(value, key.startsWith("mp") ? "volume" : "path"))
      .map(([name, part]) => `${name}=${isOn(part) ? 1 : part}`)
      .sort();
  return same(normal(a), normal(b));
}

/** What `pct set` and the config file need for these fields to be as the spec says. Empty once they are. */
export function editFor(view: View, fields: readonly string[], choices: NodeChoices): ConfigEdit {
  const { config } = view.guest;
  // `gpu` is always written: reading it says that its devices are there, not that the right groups own them.
  const differing = fields.filter(
    (field) => field === "gpu" || !same(fieldOf(field)?.read?.(view), valueOf(view.spec, field)),
  );
  const draft = write(config, view.spec, differing, choices);
  const lacking = (lines: RawLine[], others: RawLine[]): RawLine[] =>
    lines.filter((line) => !others.some((other) => same(line, other)));
  return {
    set: Object.fromEntries(
      Object.entries(draft.values).filter(([key, value]) => !sameValue(key, value, config.values[key])),
    ),
    remove: Object.keys(config.values).filter((key) => !(key in draft.values)),
    addRaw: lacking(draft.raw, config.raw),
    removeRaw: lacking(config.raw, draft.raw),
  };
}
