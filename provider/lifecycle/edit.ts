import { isOn, parseConfig, parseProperties, type ConfigValues, type GuestConfig, type RawLine } from "../proxmox";
import { Draft, type Choices, type View } from "./draft";
import { fieldsOf, same, valueOf } from "./fields";
import { withMarker, type Marker } from "./marker";
import { OPTION_FIELDS, optionFor, roomForGpu } from "./options";
import type { ContainerSpec } from "./spec";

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

export interface Edit {
  set: ConfigValues;
  remove: string[];
  addRaw: RawLine[];
  removeRaw: RawLine[];
}

function write(config: GuestConfig, spec: ContainerSpec, fields: readonly string[], choices: Choices): Draft {
  const draft = new Draft(config);
  // Entries in the order of their paths, so that a mount comes after the one it lies in.
  const ordered = [
    ...OPTION_FIELDS.filter((field) => fields.includes(field)),
    ...fields.filter((field) => field.includes(":")).sort(),
  ];
  for (const field of ordered) optionFor(field)?.write?.(draft, spec, choices);
  return draft;
}

/** The options of `pct create`. `kept` is what a rebuilt container takes over from the one before. */
export function createOptions(
  spec: ContainerSpec,
  choices: Choices,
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

/** Proxmox reorders and respells a property string. */
function sameValue(key: string, a: string | undefined, b: string | undefined): boolean {
  if (a === undefined || b === undefined || !/^(net|mp|dev)\d|^features$/.test(key)) return a === b;
  const normal = (value: string): string[] =>
    Object.entries(parseProperties(value, key.startsWith("mp") ? "volume" : "path"))
      .map(([name, part]) => `${name}=${isOn(part) ? 1 : part}`)
      .sort();
  return same(normal(a), normal(b));
}

/** What `pct set` and the config file need for these fields to be as the spec says. Empty once they are. */
export function editFor(view: View, fields: readonly string[], choices: Choices): Edit {
  const { config } = view.guest;
  // Whether the GPU's groups are right takes the choices to tell.
  const differing = fields.filter(
    (field) => field === "gpu" || !same(optionFor(field)?.read(view), valueOf(view.spec, field)),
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
