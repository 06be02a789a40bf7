import type * as z from "zod/mini";
import type { KeyDocs } from "./keys/key-docs";
import type { SettingKey, SETTINGS } from "./keys/keys";

type Table = typeof SETTINGS;
type AlwaysSet = "hostname" | { [K in SettingKey]: Table[K] extends { default: unknown } ? K : never }[SettingKey];

// Mapping over KeyDocs is what makes an editor show each key's description.
type Values = { [K in keyof KeyDocs]: z.output<Table[K]["schema"]> };

/** Settings as a program writes them. */
export type Vars = { [K in keyof KeyDocs]?: z.input<Table[K]["schema"]> };

/** Resolved settings. A key without a value is absent. */
export type Settings = Pick<Values, AlwaysSet> & Partial<Omit<Values, AlwaysSet>>;

export type SettingValue = Values[SettingKey];

/** Highest first. */
export const LAYERS = [
  "resource",
  "env",
  "container-config",
  "stack-config",
  "app-file",
  "default-file",
  "app",
  "built-in",
] as const;

export type Layer = (typeof LAYERS)[number];

export interface Source {
  layer: Layer;
  /** Relative to the project's folder, with forward slashes. */
  file?: string;
  line?: number;
}

export interface AppDefaults {
  slug: string;
  nsapp: string;
  declared: Vars;
  /** Laid over `declared` once the OS is known, for a header that branches on it. */
  byOs?: Record<string, Vars>;
  /** The `var_*` variables of its own that its scripts read. */
  variables?: string[];
  /** The names of its file in `defaults/`, the preferred one first. Default: `nsapp`, then `slug`. */
  fileNames?: string[];
}

/** The keys, spelled as they were given, whose values are Pulumi secrets. */
export type SecretInputs = Partial<Record<"resource" | "container-config" | "stack-config", string[]>>;

export interface LayerInputs {
  /** The resource's name. */
  name: string;
  app?: AppDefaults;
  vars?: Vars;
  env: Readonly<Record<string, string | undefined>>;
  /** `helper:containers.<name>` */
  containerConfig?: unknown;
  /** `helper:vars` */
  stackConfig?: unknown;
  projectDir: string;
  varsDir?: string;
  strict?: boolean;
  secretInputs?: SecretInputs;
}

/** A value that lost. A secret one reads `[secret]`. */
export interface Overridden extends Source {
  value: SettingValue;
}

export interface Resolution {
  settings: Settings;
  sources: Partial<Record<SettingKey, Source>>;
  warnings: string[];
  /** Set where `tags` has the catalogue's tag only because every app gets it. */
  hasAddedTag?: true;
  /** Highest first, without the built-in defaults. */
  overridden: Partial<Record<SettingKey, Overridden[]>>;
  /** The keys of `settings` whose values must not be shown. */
  secrets: SettingKey[];
  /** The app's own variables, such as `var_pihole_unbound`, from the environment or its file. Its scripts get them. */
  appVars?: Record<string, { value: string; source: Source }>;
}
