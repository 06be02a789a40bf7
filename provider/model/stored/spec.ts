import type { AddonWish, Address, AppVolume, SourceLocation } from "../../catalog";
import type { GuestFile, Step } from "../../install";
import type { AppScripts } from "../../install/upstream";
import type { SettingKey, Settings } from "../../settings";
import type { IdRange } from "../config/id-map";

// A resource's inputs. Pulumi stores them, so a later release must still read what an earlier one wrote.

export interface MountOwner {
  uid: number;
  gid: number;
  hostUid?: number;
  hostGid?: number;
}

export interface FileSpec extends GuestFile {
  /** Only ever reported: the container does not have `content`. What it has instead may be a secret. */
  drift?: "edited" | "missing";
}

export interface MountSpec {
  volume?: string;
  options?: string[];
  owner?: MountOwner;
  hostPath?: string;
  size?: number;
  storage?: string;
  readOnly?: true;
  backup?: boolean;
  shared?: true;
  /** Only ever reported: a mount in a later slot covers it. */
  hidden?: true;
}

export interface DeviceSpec {
  uid?: number;
  gid?: number;
  mode?: string;
  readOnly?: true;
}

export interface NetworkSpec {
  bridge: string;
  ip?: string;
  gateway?: string;
  ip6?: string;
  gateway6?: string;
  vlan?: number;
  mtu?: number;
  mac?: string;
  firewall?: true;
}

export interface BackupSchedule {
  /** A Proxmox calendar event. */
  at: string;
  keep?: Partial<Record<"last" | "daily" | "weekly" | "monthly" | "yearly", number>>;
}

export type HealthCheck = boolean | { port?: number; run?: string; timeoutSeconds?: number };

/** What the program tells the provider beside the arguments. Pulumi shows no property that starts with `__`. */
export interface Meta {
  urn: string;
  /** The paths of the inputs that are secrets. */
  secrets: string[][];
  /** The fields under `ignoreChanges`. */
  ignored: string[];
  /** `customTimeouts` in seconds, which Pulumi does not pass to a dynamic provider. */
  timeouts: Partial<Record<"create" | "update" | "delete", number>>;
  /** The URNs that Pulumi's `aliases` name. */
  aliases?: string[];
  /** `backupTo` is the stack's, and not the resource's own. */
  isBackupToShared?: true;
  /** The same for `patch` and `update`. */
  isPatchShared?: true;
  isUpdateShared?: true;
  /** Pulumi's `retainOnDelete`. */
  retains?: true;
  app?: { name: string; nsapp: string; arm64: boolean; address?: Address };
  /** The names under which the app's scripts record its version. */
  releaseNames?: string[];
  /** The names that the app's file in `defaults/` may have. */
  appFiles?: string[];
  /** The entries of `env` that are the app's own variables, from its file or the environment. */
  appVars?: string[];
  /** Other slugs of the same app, from before upstream renamed or merged its script. */
  formerSlugs?: string[];
  /** Those that the app's script attached when the container was made. */
  volumes?: AppVolume[];
  /** Absent where today's source lacks the app. */
  location?: SourceLocation;
  /** Where the scripts of `addons` come from, with the command that moves that pin. */
  addonSource?: { location: SourceLocation; howToMove?: string };
  /** The settings that are on because an add-on needs them. */
  addonNeeds?: SettingKey[];
  /** What `check` is to say of each add-on, by its name, if it is new to the container. */
  beforeAddon?: Record<string, { problem?: Problem; warnings: string[] }>;
  /** The app has no updater, so `update` is for the add-ons alone. */
  updatesOnlyAddons?: true;
  /** The command that moves the pin of `location`. */
  howToMove?: string;
  /** Where today's source lacks the app: the last one that had it. */
  lastScripts?: AppScripts;
  /** Absent in the inputs of a release that did not know `var_cmode`. `ignored` is a value that it left without effect. */
  cmode?: { ignored?: string };
  /** The path of default.vars as `origins` spells it, if a setting comes from there. */
  defaultFile?: string;
  /** `tags` has the catalogue's tag, which the layer that gave them lacks. */
  hasAddedTag?: true;
  /** Found by the program, for `check` to report. */
  problem?: Problem;
  /** Matters only while the app is yet to be installed. */
  beforeInstall?: {
    problem?: Problem;
    warnings: string[];
    /** Those of the warnings that tell of a question at which the installer is sure to stop. */
    unanswered?: string[];
  };
  /** Warnings for a run that changes `update`. */
  beforeUpdate?: string[];
  /** Whether the program says `adopt` today. The input `adopt` stays true for ever once a container was adopted. */
  adopting?: boolean;
  /** The settings that a refresh found changed on the node, as they were before. */
  beforeDrift?: Partial<Settings>;
  /** The same for `started`, so that `status` still knows what the program wants. */
  startedBeforeDrift?: boolean;
}

export interface Problem {
  code: number;
  text: string;
  remedy?: string;
}

/** What to run inside a container. Lists are keyed, since a secret in an array would hide the whole array. */
export interface InstallSpec {
  app?: string;
  /** Where the scripts come from, as preview shows it. */
  source?: string;
  settings: Partial<Settings>;
  /** The layer, or the file and line, that each setting came from. A built-in value has none. */
  origins?: Partial<Record<SettingKey, string>>;
  /** By position, from 1. */
  steps?: Record<string, Step>;
  answers?: Record<string, string>;
  env?: Record<string, string>;
  acceptExternalInstaller?: boolean;
  update?: unknown;
  installedByHand?: boolean | string;
  __helper: Meta;
}

/**
 * The inputs of a HelperContainer. What is absent is not managed, and stays as it is on the node.
 * Every argument of fields/ is stored under its own name; listed here are those that other code asks for by name.
 */
export interface ContainerSpec extends InstallSpec {
  node?: string;
  /** By the path inside the container. */
  mounts?: Record<string, MountSpec>;
  /** By path. */
  devices?: Record<string, DeviceSpec>;
  /** By interface name. */
  networks?: Record<string, NetworkSpec>;
  /** By path. */
  files?: Record<string, FileSpec>;
  options?: Record<string, string>;
  lxc?: string[];
  idmap?: IdRange[];
  template?: string;
  keepOtherTags?: boolean;
  started?: boolean;
  pool?: string;
  description?: string;
  adopt?: boolean;
  /** By position, from 1. */
  addons?: Record<string, AddonWish>;
  patch?: unknown;
  allowOsUpgrade?: boolean;
  allowReplace?: boolean;
  allowRestart?: boolean;
  onFailure?: "keep" | "destroy";
  backupTo?: string;
  backupSchedule?: BackupSchedule;
  restoreFrom?: string;
  healthCheck?: HealthCheck;
  onUpdateFailure?: "keep" | "rollback";
  /** Scripts by the name of what they print. */
  capture?: Record<string, string>;
}

/** The inputs of a HelperInstall: software in a container that something else made. */
export interface GuestInstallSpec extends InstallSpec {
  ctid: number;
}

export const stepsOf = (spec: InstallSpec): Step[] => Object.values(spec.steps ?? {});
