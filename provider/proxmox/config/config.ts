import { parseVolume, splitList, type Volume } from "./property-string";

export type ConfigValues = Record<string, string>;
export type RawLine = readonly [key: string, value: string];

/** The config that a rollback to a snapshot brings back. */
export interface Snapshot {
  values: ConfigValues;
  raw: RawLine[];
}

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
  snapshotConfigs: Record<string, Snapshot>;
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
  const snapshotConfigs = new Map<string, Snapshot>();
  let section = "";
  for (const line of lines) {
    const header = /^\[(.+)\]\s*$/.exec(line)?.[1];
    const [, key, value = ""] = /^([a-z][\w.-]*)\s*[:=]\s*(.*?)\s*$/.exec(line) ?? [];
    if (header !== undefined) {
      section = header;
      if (!header.includes(":")) snapshotConfigs.set(header, { values: {}, raw: [] });
    } else if (section === "" && line.startsWith("#")) notes.push(decodeText(line.slice(1)));
    else if (key === undefined) continue;
    else if (section === "pve:pending") deferred[key] = value;
    else {
      const target = section === "" ? { values: current, raw } : snapshotConfigs.get(section);
      if (key.startsWith("lxc.")) target?.raw.push([key, value]);
      else if (target) target.values[key] = value;
    }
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
    snapshots: [...snapshotConfigs.keys()],
    snapshotConfigs: Object.fromEntries(snapshotConfigs),
  };
}

/** The numbered options of one kind, such as `mp0` and `mp3`, with their values. */
export function slotsOf(values: ConfigValues, kind: "mp" | "dev" | "net" | "unused"): [string, string][] {
  const keys = Object.keys(values).filter((key) => key.startsWith(kind) && /^\d+$/.test(key.slice(kind.length)));
  return keys.map((key) => [key, values[key] ?? ""]);
}

/** Every volume and bound folder that a config names, attached or not, with its key. */
export function disksIn({ current, values }: GuestConfig): (Volume & { slot: string })[] {
  const slots = new Map<string | undefined, string>();
  for (const options of [current, values])
    for (const key of Object.keys(options)) if (/^(rootfs$|(mp|unused)\d)/.test(key)) slots.set(options[key], key);
  const disks = [...slots].map(([value, slot]) => ({ slot, ...parseVolume(value) }));
  return [...new Map(disks.map((disk) => [disk.id, disk])).values()];
}

/** A container's keys for disks, and a VM's. */
const DISK_KEY = /^(rootfs|(mp|unused|scsi|sata|ide|virtio|efidisk|tpmstate)\d+)$/;

/** Every volume that a guest's config names, in its snapshots too, and whether the guest has it in use. */
export function volumesIn({ current, values, snapshotConfigs }: GuestConfig): Map<string, boolean> {
  const volumes = new Map<string, boolean>();
  for (const options of [current, values, ...Object.values(snapshotConfigs).map((snapshot) => snapshot.values)]) {
    for (const key of Object.keys(options).filter((name) => DISK_KEY.test(name))) {
      const { id, storage } = parseVolume(options[key]);
      const isAttached = (options === current || options === values) && !key.startsWith("unused");
      if (storage !== undefined) volumes.set(id, isAttached || volumes.get(id) === true);
    }
  }
  return volumes;
}

/** The first `count` keys `unusedN` that these options lack. */
export function freeUnusedSlots(values: ConfigValues, count: number): string[] {
  const slots: string[] = [];
  for (let index = 0; slots.length < count; index++) if (!(`unused${index}` in values)) slots.push(`unused${index}`);
  return slots;
}
