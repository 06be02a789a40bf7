import type * as z from "zod/mini";
import type { Guest } from "../../proxmox";
import type { Settings } from "../../settings";
import type { Claims, FolderOwner } from "../config/what-we-wrote";
import type { ConfigDraft } from "../config/config-draft";
import type { Cost } from "../cost";
import type { ContainerSpec, InstallSpec } from "../stored/spec";
import type { ContainerState, InstallMemory, Memory } from "../stored/state";

/** A container as the node reports it, beside what we want and remember of it. */
export interface View {
  guest: Guest;
  spec: ContainerSpec;
  memory: Pick<Memory, "gpuDevices" | "claims">;
  /** For `discover`: read also what the program would have to name first. */
  readsAll?: true;
}

/** What the program leaves open, and only a look at the node can decide. */
export interface NodeChoices {
  /** Of the root disk, and of volumes that name none. */
  storage: string;
  /** Taken from the range in `net`. */
  address?: string;
  /** Detached volumes to attach again, by mount path. */
  volumes?: Record<string, string>;
  /** The paths whose new volumes are first mounted elsewhere, to receive the files of their folders. */
  staged?: readonly string[];
  /** The group that owns each GPU device inside the container, by path. */
  gpu?: Record<string, number>;
  /** Of the bound folders whose `owner` is to be applied, by the path inside. */
  folderOwners?: Record<string, FolderOwner>;
  /** GPU devices attached earlier. */
  formerGpu?: readonly string[];
}

export interface WriteContext {
  spec: ContainerSpec;
  choices: NodeChoices;
  claims?: Claims;
}

/** A field whose value is to change. */
export interface Transition<Value> {
  from: Value | undefined;
  to: Value | undefined;
  desired: ContainerSpec;
  state: ContainerState;
}

/** How a setting reaches `ContainerLegacy` of pulumi-proxmoxve, for `containerArgs`. */
export interface LegacyMapping {
  /** Its place among that resource's arguments, such as `cpu.cores`. */
  path?: string;
  /** Default: the setting's own value. `template` is the `templateFileId` that the user gave, if any. */
  value?(settings: Settings, template: unknown): unknown;
  /** Why that resource cannot express it. No reason names a value, since any setting may be a secret. */
  gaps?(settings: Settings, template: unknown): (string | false | undefined)[];
}

/**
 * One thing about a container that can change by itself: a setting (`ram`), an argument (`swap`), or one entry of a
 * list (`mounts:/data`).
 */
export interface Field<Value = unknown> {
  /** Absent where the node does not show it, as with a password. */
  read?(view: View): Value | undefined;
  /** Absent where it is no part of the config, or takes a command of its own. */
  write?(draft: ConfigDraft, value: Value | undefined, context: WriteContext): void;
  /** What a change costs; nothing if it is no change after all. Default: a setting's `onChange`, else live. */
  cost?(transition: Transition<Value>): Cost | undefined;
  /** What the container has, where the state knows better than `named`, the value stored under the field's name. */
  actual?(state: ContainerState, named: Value | undefined): Value | undefined;
  /** Once the program no longer names it: take it off the container, or (the default) leave it as it is. */
  whenUnset?: "delete" | "keep";
  /** Whether `discover` prints it. Default: never. */
  discover?: "always" | "unless-default";
  legacy?: LegacyMapping;

  /** HelperInstall applies it too. */
  forInstall?: true;
  /** While the program has it off, whatever the node has is somebody's own and no drift. */
  onlyWhileOn?: true;
  /** The guest or LXC reads it at a start, but Proxmox does not list it as pending until then. */
  neverPending?: true;
  /** A change depends on what the node offers, so that is checked first. */
  needsPreflight?: true;
  /** Too long for a line of preview. */
  hidesValue?: true;
}

/** What an argument has beyond a setting, whose schema and default are in settings/keys/keys.ts. */
export interface Argument<Parsed = unknown> {
  schema: z.ZodMiniType<Parsed>;
  /** The input that Pulumi is to store. Default: the parsed value. */
  toInput?(parsed: Parsed): unknown;
}

/** An argument that is one field. */
export interface Property<Value = unknown> extends Field<Value>, Argument<Value | undefined> {
  /** For a container of our making. An adopted one gets no defaults. */
  default?: Value;
}

/** An argument of which each entry is a field. Entries are known by a path or name, so their order means nothing. */
export interface List<Given = unknown, Entry = unknown> extends Argument<Given | undefined> {
  entry(id: string): Field<Entry>;
  /** What `discover` prints. An entry that a program cannot say exactly is left out, and so left alone. */
  discover?(view: View): object;
}

/** The desired inputs beside those that were last applied. */
export interface Comparison<State> {
  desired: State extends ContainerState ? ContainerSpec : InstallSpec;
  reported: State extends ContainerState ? ContainerSpec : InstallSpec;
  state: State;
}

/** An argument that tells us what to do, and is never read back from a node. */
export interface Directive<State = InstallSpec & { __state: InstallMemory }> extends Argument {
  /** Asked at every plan. Default: a new value is noted in the state, and nothing else happens. */
  cost?(comparison: Comparison<State>): Cost | undefined;
  hidesValue?: true;
}

/** The fields of some settings, each typed by its value. */
export type SettingFields = { [Key in keyof Settings]?: Field<NonNullable<Settings[Key]>> };
