/** The parts of a value such as `local-lvm:vm-100-disk-1,mp=/data,backup=1`. */
export type Properties = Record<string, string | undefined>;

/** `defaultKey` names the part that Proxmox lets go without its key. */
export function parseProperties(text: string | undefined, defaultKey = ""): Properties {
  const properties: Properties = {};
  for (const part of (text ?? "").split(",")) {
    const equals = part.indexOf("=");
    if (equals >= 0) properties[part.slice(0, equals)] = part.slice(equals + 1);
    else if (part.trim() !== "") properties[defaultKey] = part;
  }
  return properties;
}

export function formatProperties(properties: Properties, defaultKey = ""): string {
  return Object.entries(properties)
    .filter((entry): entry is [string, string] => entry[1] !== undefined)
    .map(([key, value]) => {
      // Validation refuses these long before; Proxmox has no escape, so one that slipped by would add an option.
      if (/[,\r\n]/.test(value)) throw new RangeError(`The value of ${key} holds a comma or a line break`);
      return key === defaultKey && !value.includes("=") ? value : `${key}=${value}`;
    })
    .join(",");
}

/** Proxmox keeps some switches as they were typed. */
export function isOn(value: string | undefined): boolean {
  return /^(1|yes|on|true)$/i.test(value ?? "");
}

export function splitList(text: string | undefined): string[] {
  return (text ?? "").split(/[,;\s]+/).filter(Boolean);
}

export const GIB = 2 ** 30;

/** A `size=` value such as `1536M`, in GiB. */
export function parseSize(text: string | undefined): number | undefined {
  const match = /^(\d+(?:\.\d+)?)([KMGT]?)$/.exec(text ?? "");
  if (!match) return undefined;
  return (Number(match[1]) * 1024 ** ["", "K", "M", "G", "T"].indexOf(match[2] ?? "")) / GIB;
}

export interface Volume {
  /** A volume ID, `STORAGE:GiB` for one that is yet to be allocated, or a path on the node. */
  id: string;
  /** Absent for a path on the node. */
  storage?: string;
  /** Infinite for a ZFS or directory volume of `size=0`, which has no limit. */
  sizeGib?: number;
  properties: Properties;
}

/** Reads a `rootfs`, `mpN` or `unusedN` value. */
export function parseVolume(text: string | undefined): Volume {
  const properties = parseProperties(text, "volume");
  const id = properties.volume ?? "";
  const [, storage, name] = /^([^/:]+):(.+)$/.exec(id) ?? [];
  const sizeGib = /^[\d.]+$/.test(name ?? "") ? Number(name) : parseSize(properties.size);
  return { id, storage, sizeGib: sizeGib === 0 ? Infinity : sizeGib, properties };
}

/** The distinct storages that these volumes are on. */
export const storagesOf = (volumeIds: readonly string[]): string[] => [
  ...new Set(volumeIds.flatMap((id) => parseVolume(id).storage ?? [])),
];

/** A volume's size in GiB as Proxmox counts it: 0 for one without a limit. */
export const limitOf = ({ sizeGib = 0 }: Pick<Volume, "sizeGib">): number => (sizeGib === Infinity ? 0 : sizeGib);
