import { parseVolume, splitList, type Volume } from "./property-string";

export type ConfigValues = Record<string, string>;
export type RawLine = readonly [key: string, value: string];

/** A container's file in /etc/pve. */
export interface GuestConfig {
  description: string;
  /** The options as they will be after the next restart. */
  values: ConfigValues;
  /** The options in force. */
  current: ConfigValues;
  /** Options that wait for a restart. */
  pending: string[];
  /** `lxc.*` lines, which no Proxmox command sets. */
  raw: RawLine[];
  snapshots: string[];
  /** When each snapshot was taken, in seconds since 1970. */
  snapshotTimes: Record<string, number>;
}

export function decodeText(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** Equal as notes. Before Proxmox VE 8.2 a `%` is stored as it is, so every write decodes notes once more. */
export function sameNotes(a: string, b: string): boolean {
  const settled = (text: string): string => (decodeText(text) === text ? text.trim() : settled(decodeText(text)));
  return settled(a) === settled(b);
}

export function parseConfig(lines: readonly string[]): GuestConfig {
  const notes: string[] = [];
  const current: ConfigValues = {};
  const deferred: ConfigValues = {};
  const raw: RawLine[] = [];
  const snapshots: string[] = [];
  const snapshotTimes: Record<string, number> = {};
  let section = "";
  for (const line of lines) {
    const header = /^\[(.+)\]\s*$/.exec(line)?.[1];
    const [, key, value = ""] = /^([a-z][\w.-]*)\s*[:=]\s*(.*?)\s*$/.exec(line) ?? [];
    if (header !== undefined) {
      section = header;
      if (!header.includes(":")) snapshots.push(header);
    } else if (section === "" && line.startsWith("#")) notes.push(decodeText(line.slice(1)));
    else if (key === undefined) continue;
    else if (section === "pve:pending") deferred[key] = value;
    else if (key === "snaptime") snapshotTimes[section] = Number(value);
    else if (section !== "") continue;
    else if (key.startsWith("lxc.")) raw.push([key, value]);
    else current[key] = value;
  }
  const { delete: deleteList, ...changed } = deferred;
  const deleted = splitList(deleteList).map((key) => key.replace(/^!/, ""));
  const values = { ...current, ...changed };
  for (const key of deleted) delete values[key];
  return {
    description: notes.join("\n"),
    values,
    current,
    pending: [...Object.keys(changed), ...deleted],
    raw,
    snapshots,
    snapshotTimes,
  };
}

/** The numbered options of one kind, such as `mp0` and `mp3`, with their values. */
export function slotsOf(values: ConfigValues, kind: "mp" | "dev" | "net" | "unused"): [string, string][] {
  const pattern = new RegExp(`^${kind}\\d+$`);
  return Object.entries(values).filter(([key]) => pattern.test(key));
}

/** Every volume and bound folder that a config names, attached or not, with its key. */
export function disksIn({ current, values }: GuestConfig): (Volume & { slot: string })[] {
  const slots = new Map<string | undefined, string>();
  for (const options of [current, values])
    for (const key of Object.keys(options)) if (/^(rootfs$|(mp|unused)\d)/.test(key)) slots.set(options[key], key);
  const disks = [...slots].map(([value, slot]) => ({ slot, ...parseVolume(value) }));
  return [...new Map(disks.map((disk) => [disk.id, disk])).values()];
}

/** The first `count` keys `unusedN` that these options lack. */
export function freeUnusedSlots(values: ConfigValues, count: number): string[] {
  const slots: string[] = [];
  for (let index = 0; slots.length < count; index++) if (!(`unused${index}` in values)) slots.push(`unused${index}`);
  return slots;
}
