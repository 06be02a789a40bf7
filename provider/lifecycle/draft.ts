import {
  formatProperties,
  parseProperties,
  slotsOf,
  type ConfigValues,
  type Guest,
  type GuestConfig,
  type Properties,
  type RawLine,
} from "../proxmox";
import type { ContainerSpec, Memory } from "./spec";

/** A container as the node reports it, beside what we want and remember of it. */
export interface View {
  guest: Guest;
  spec: ContainerSpec;
  memory: Pick<Memory, "gpuDevices">;
}

/** What the spec leaves open and the node has settled. */
export interface Choices {
  /** Of the root disk, and of volumes that name none. */
  storage: string;
  /** Taken from the range in `net`. */
  address?: string;
  /** Existing volumes to attach, by mount path. */
  volumes?: Record<string, { id: string; bytes: number }>;
  /** The group that owns each GPU device inside the container, by path. */
  gpu?: Record<string, number>;
  /** GPU devices attached earlier. */
  formerGpu?: readonly string[];
}

/** How one field is read from a container's config, and written to it. */
export interface Option {
  read(view: View): unknown;
  /** While the spec has it off, whatever the node has is somebody's own and no drift. */
  onlyWhileOn?: true;
  /** Absent where the field takes a command of its own. */
  write?(draft: Draft, spec: ContainerSpec, choices: Choices): void;
}

/** A config being edited. */
export class Draft {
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

  /** Proxmox replaces a whole property string, so what is not repeated is lost: the MAC, for one. */
  patch(key: string, patch: Properties, defaultKey?: string): void {
    this.set(key, formatProperties({ ...parseProperties(this.values[key], defaultKey), ...patch }, defaultKey));
  }

  /** Skips a slot that is being vacated, since setting it would replace what it holds instead. */
  freeSlot(kind: "mp" | "dev" | "net", first = 0): string {
    const used = new Set(
      slotsOf({ ...this.base.current, ...this.base.values, ...this.values }, kind).map(([key]) => key),
    );
    let index = first;
    while (used.has(`${kind}${index}`)) index++;
    return `${kind}${index}`;
  }
}

export const flag = (on: boolean | undefined): string | undefined => (on ? "1" : undefined);
export const text = (value: number | undefined): string | undefined => value?.toString();
export const numeric = (value: string | undefined): number | undefined =>
  value === undefined ? undefined : Number(value);

/** Proxmox rounds a size down to MiB, and storages round it up to their extents. */
export function sizeAsWanted(actual: number | undefined, wanted: number | undefined): number | undefined {
  return actual !== undefined && wanted !== undefined && actual >= wanted - 0.001 && actual - wanted < 0.01
    ? wanted
    : actual;
}
