import type { Address, SourceLocation } from "../catalog";
import type { Step } from "../install";
import type { SettingKey, Settings } from "../settings";

// These types are stored in Pulumi's state: a later release must still read what an earlier one wrote.

export const STATE_FORMAT = 1;

export interface MountSpec {
  hostPath?: string;
  size?: number;
  storage?: string;
  readOnly?: true;
  backup?: boolean;
  shared?: true;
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

/** What the program tells the provider beside the arguments. Pulumi shows no property that starts with `__`. */
export interface Meta {
  urn: string;
  /** The paths of the inputs that are secrets. */
  secrets: string[][];
  /** The fields under `ignoreChanges`. */
  ignored: string[];
  /** `customTimeouts` in seconds, which Pulumi does not pass to a dynamic provider. */
  timeouts: Partial<Record<"create" | "update" | "delete", number>>;
  app?: { name: string; nsapp: string; arm64: boolean; address?: Address };
  location?: SourceLocation;
  /** The path of default.vars as `origins` spells it, if a setting comes from there. */
  defaultFile?: string;
  /** Found by the program, for `check` to report. */
  problem?: Problem;
  /** Matters only while the app is yet to be installed. */
  beforeInstall?: { problem?: Problem; warnings: string[] };
  /** Whether the program says `adopt`. The input stays true once it was. */
  adopting?: boolean;
  /** The settings that a refresh found changed on the node, as they were before. */
  beforeDrift?: Partial<Settings>;
}

export interface Problem {
  code: number;
  text: string;
  remedy?: string;
}

/** What to run inside a container. Lists are keyed, since a secret in an array would hide the whole array. */
export interface InstallSpec {
  app?: string;
  /** For people only. */
  source?: string;
  settings: Partial<Settings>;
  /** For people only. A built-in value has none. */
  origins?: Partial<Record<SettingKey, string>>;
  /** By position, from 1. */
  steps?: Record<string, Step>;
  answers?: Record<string, string>;
  env?: Record<string, string>;
  acceptExternalInstaller?: boolean;
  update?: unknown;
  __helper: Meta;
}

/** The inputs of a HelperContainer. What is absent here is not managed, and stays as it is on the node. */
export interface ContainerSpec extends InstallSpec {
  node?: string;
  /** By the path inside the container. */
  mounts?: Record<string, MountSpec>;
  /** By path. */
  devices?: Record<string, DeviceSpec>;
  /** By interface name. */
  networks?: Record<string, NetworkSpec>;
  started?: boolean;
  onBoot?: boolean;
  startup?: { order?: number; upDelay?: number; downDelay?: number };
  swap?: number;
  pool?: string;
  description?: string;
  adopt?: boolean;
  allowReplace?: boolean;
  allowRestart?: boolean;
  onFailure?: "keep" | "destroy";
}

export interface InstallMemory {
  format: number;
  /** Random for a container of ours, where it is also in the marker. Names the record of finished steps. */
  token: string;
  clusterId: string;
  /** Whether the app's installer has finished, or is not to run. */
  installed: boolean;
  /** Fields whose change was begun and not finished. */
  unfinished: string[];
  /** Fingerprint of the `update` value that was applied last. */
  appliedUpdate?: string;
}

/** What the provider remembers of a container. It is stored in the clear, so it holds no credential. */
export interface Memory extends InstallMemory {
  /** Whether the first `up` got to its end. */
  ready: boolean;
  /** The `node` argument, which need not be where the container is now. */
  requestedNode?: string;
  /** Fields that take effect when the init process with this `pid` is gone. */
  pendingRestart: string[];
  pid?: number;
  /** Volume IDs by mount path, also of detached ones. */
  volumes: Record<string, string>;
  /** The devices that `gpu` attached. */
  gpuDevices: string[];
  /** What the container has, for when the program starts to name it. */
  actual: Pick<Partial<Settings>, "containerStorage" | "unprivileged" | "disk">;
}

export interface Whereabouts {
  ctid: number;
  node: string;
  hostname: string;
  ip?: string;
  ipv6?: string;
  mac?: string;
  url?: string;
}

/** The outputs. They repeat the inputs under the same paths, which is what keeps a secret encrypted. */
export type ContainerState = Omit<ContainerSpec, "node"> & Whereabouts & { __state: Memory };

export const stepsOf = (spec: InstallSpec): Step[] => Object.values(spec.steps ?? {});

/** The inputs that a state stands for. */
export function specOf(state: ContainerState): ContainerSpec {
  const { ctid, node, hostname, ip, ipv6, mac, url, __state, ...spec } = state;
  return { ...spec, node: __state.requestedNode };
}

export function isSecret(meta: Meta, ...path: string[]): boolean {
  return meta.secrets.some((secret) => secret.every((part, index) => index >= path.length || part === path[index]));
}

/** The text of every secret among the inputs. */
export function secretsOf(spec: InstallSpec): string[] {
  const texts = (value: unknown): string[] =>
    typeof value === "object" && value !== null
      ? Object.values(value).flatMap(texts)
      : typeof value === "string"
        ? [value]
        : [];
  const at = (path: string[]): unknown =>
    path.reduce<unknown>((value, key) => (value as Record<string, unknown> | undefined)?.[key], spec);
  const values = spec.__helper.secrets.flatMap((path) => texts(at(path)));
  const urlPasswords = values.flatMap((value) => /^\w+:\/\/(?:[^:/]*:)?([^/]*)@/.exec(value)?.slice(1) ?? []);
  return [...values, ...urlPasswords];
}
