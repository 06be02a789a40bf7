import { hostNeeds } from "../../install";
import {
  ConfigDraft,
  entriesOf,
  fieldOf,
  fieldsOf,
  findMount,
  inWritingOrder,
  liesIn,
  listEntry,
  roomForGpu,
  same,
  stagingPath,
  valueOf,
  isSameLine,
  lineOf,
  parseLine,
} from "../../model";
import type { Claims, ContainerSpec, NodeChoices, View } from "../../model";
import { isOn, parseConfig, parseProperties, type ConfigValues, type GuestConfig, type RawLine } from "../../proxmox";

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

function write(
  config: GuestConfig,
  spec: ContainerSpec,
  fields: readonly string[],
  choices: NodeChoices,
  claims?: Claims,
): ConfigDraft {
  const draft = new ConfigDraft(config);
  for (const name of inWritingOrder(fields))
    fieldOf(name)?.write?.(draft, valueOf(spec, name), { spec, choices, claims });
  return draft;
}

/** Whether a path lies in a folder that the program binds from the node. */
export const isInBind = ({ mounts = {} }: ContainerSpec, path: string): boolean =>
  Object.entries(mounts).some(([other, { hostPath }]) => hostPath !== undefined && liesIn(path, other));

/**
 * The volumes that are to stay aside while the app's installer runs. A package gives its data folder an owner only if
 * it makes that folder itself, so the volume takes the folder's place afterwards. Some apps bring their own volume.
 */
export function volumesToStage(spec: ContainerSpec): string[] {
  if (spec.app === undefined) return [];
  const needed = (hostNeeds(spec.app, spec.__helper.volumes).mounts ?? []).map(({ path }) => path);
  return Object.entries(spec.mounts ?? {})
    .filter(([path, { size }]) => size !== undefined && !needed.includes(path) && !isInBind(spec, path))
    .map(([path]) => path);
}

/** The options that every `pct create` needs, also one that only makes a root disk. */
export const rootOptions = ({ settings }: ContainerSpec, choices: NodeChoices): ConfigValues => ({
  // Always given: Proxmox VE 8 and 9 have opposite defaults.
  unprivileged: settings.unprivileged ? "1" : "0",
  rootfs: `${choices.storage}:${(settings.disk ?? 0) + roomForGpu(Object.keys(choices.gpu ?? {}))}`,
});

/**
 * The options of `pct create`, on top of `base`. It mounts everything read-write and then unpacks the template, so
 * what holds data already is attached later. Protection would forbid that, and a retry of the installer.
 */
export function createOptions(spec: ContainerSpec, choices: NodeChoices, base: ConfigValues = {}): ConfigValues {
  const later = Object.entries(spec.mounts ?? {})
    .filter(([path, { size }]) => size === undefined || choices.volumes?.[path] || isInBind(spec, path))
    .map(([path]) => `mounts:${path}`);
  if (later.length > 0 || spec.app !== undefined) later.push("protection");
  const config = { ...parseConfig([]), values: { ...base, ...rootOptions(spec, choices) } };
  // `options` come later too, so that what they replace is known.
  const fields = fieldsOf(spec).filter((field) => !later.includes(field) && listEntry(field)?.list !== "options");
  return {
    ...write(config, spec, fields, { ...choices, staged: volumesToStage(spec) }).values,
    ...(spec.pool !== undefined && { pool: spec.pool }),
  };
}

/** Compares by meaning, since Proxmox reorders and respells the parts of a value. */
function sameValue(key: string, a: string | undefined, b: string | undefined): boolean {
  if (a === b || a === undefined || b === undefined || !/^(net|mp|dev)\d|^features$/.test(key)) return a === b;
  const normal = (value: string): string[] =>
    Object.entries(parseProperties(value, key.startsWith("mp") ? "volume" : "path"))
      .map(([name, part]) => `${name}=${isOn(part) ? 1 : part}`)
      .sort();
  return same(normal(a), normal(b));
}

function draftFor(view: View, fields: readonly string[], choices: NodeChoices): ConfigDraft {
  const { config } = view.guest;
  const isStagedMount = (field: string): boolean =>
    entriesOf([field], "mounts").some((path) => findMount(config.values, stagingPath(path)));
  // Reading says that the GPU's devices are there, but not who owns them, and does not show a staged volume.
  const differing = fields.filter((name) => {
    const field = fieldOf(name);
    return (
      field?.write && (name === "gpu" || isStagedMount(name) || !same(field.read?.(view), valueOf(view.spec, name)))
    );
  });
  return write(config, view.spec, differing, choices, view.memory.claims);
}

/** The config once these fields are as the spec says. */
export function configAfter(
  view: View,
  fields: readonly string[],
  choices: NodeChoices,
): Pick<GuestConfig, "values" | "raw"> {
  const { values, raw } = draftFor(view, fields, choices);
  if (!fields.includes("lxc")) return { values, raw };
  const others = raw.filter((line) => !view.memory.claims?.lines?.some((ours) => isSameLine(ours, lineOf(line))));
  return { values, raw: [...others, ...(view.spec.lxc ?? []).map(parseLine)] };
}

/** What `pct set` and the config file need for these fields to be as the spec says. Empty once they are. */
export function editFor(view: View, fields: readonly string[], choices: NodeChoices): ConfigEdit {
  const { config } = view.guest;
  const draft = draftFor(view, fields, choices);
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
