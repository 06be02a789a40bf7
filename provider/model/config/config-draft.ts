import { formatProperties, parseProperties, slotsOf } from "../../proxmox";
import type { ConfigValues, GuestConfig, Properties, RawLine } from "../../proxmox";

/** A copy of a container's config for fields to write to. Its difference from the original becomes `pct set`. */
export class ConfigDraft {
  readonly values: ConfigValues;
  raw: RawLine[];

  constructor(private readonly base: GuestConfig) {
    this.values = { ...base.values };
    this.raw = [...base.raw];
  }

  set(key: string, value: string | number | undefined): void {
    if (value === undefined || value === "") delete this.values[key];
    else this.values[key] = String(value);
  }

  /** Changes some parts of a value and repeats the rest, since Proxmox replaces it whole: a MAC left out is lost. */
  patch(key: string, patch: Properties, defaultKey?: string): void {
    this.set(key, formatProperties({ ...parseProperties(this.values[key], defaultKey), ...patch }, defaultKey));
  }

  /** The first unused key, such as `mp2`. One that this draft empties does not count: the old content is still in it. */
  freeSlot(kind: "mp" | "dev" | "net", first = 0): string {
    const used = new Set(
      slotsOf({ ...this.base.current, ...this.base.values, ...this.values }, kind).map(([key]) => key),
    );
    let index = first;
    while (used.has(`${kind}${index}`)) index++;
    return `${kind}${index}`;
  }
}
