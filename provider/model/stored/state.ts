import type { AppScripts } from "../../install/upstream";
import type { Settings } from "../../settings";
import type { Claims } from "../config/what-we-wrote";
import { newerRelease } from "./marker";
import type { ContainerSpec, GuestInstallSpec } from "./spec";

// A resource's outputs. Pulumi stores them, so a later release must still read what an earlier one wrote.

export const STATE_FORMAT = 2;

export interface HalfDone {
  /** The snapshot or backup from before it. */
  wayBack?: string;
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
  /** The stamps that the container's record should have. See install/record.ts. */
  stamps?: Record<string, string>;
  /** Fields that are not as they were applied, as after a rollback. */
  behind?: string[];
  /** The app's updater was begun and has not passed. */
  halfUpdate?: HalfDone;
  /** Fingerprint of the `patch` value that was applied last. */
  appliedPatch?: string;
  /** A patch, or an upgrade of the release, was begun and has not passed. */
  halfPatch?: HalfDone;
  /** The `version` that the container has inside, where that is not the one in its settings. */
  release?: string;
  /** The names of the add-ons that we have installed in it. */
  addons?: string[];
  /** Fingerprint of the `installedByHand` that was in the program before the unfinished installer began. */
  spentByHand?: string;
  /** The pin that last installed or updated the app. */
  scripts?: AppScripts;
  /** Set with `unfinished` by every release that marks its own secrets. See `mayHaveLeaked`. */
  marksSecrets?: true;
}

/** What the provider remembers of a container. It is stored in the clear, so it holds no credential. */
export interface Memory extends InstallMemory {
  /** Whether the first `up` got to its end. */
  ready: boolean;
  /** The `node` argument, which need not be where the container is now. */
  requestedNode?: string;
  /** Fields that are in the config, and take effect only at the next start. */
  pendingRestart: string[];
  /** Of its init process. Another one means that it was restarted, so nothing is pending any more. */
  pid?: number;
  /** Volume IDs by mount path, also of detached ones. */
  volumes: Record<string, string>;
  /** Where the detached ones were last seen. A migration may rename volumes, but keeps their `unusedN` keys. */
  detached?: { slots: Record<string, string>; node: string; rootVolume: string };
  /** Set while the first `up` works on a container that has had a life before: a restored or reclaimed one. */
  isInherited?: true;
  /** Set where Proxmox can take no snapshot of it. */
  lacksSnapshots?: true;
  /** The paths of the volumes that another guest mounts too. */
  sharedVolumes?: string[];
  claims?: Claims;
  /** Fingerprint of the record that was last seen in the container's notes. */
  recordSeen?: string;
  /** The devices that `gpu` attached, also those that the node has lost since. */
  gpuDevices: string[];
  /** What the container has, to compare with when the program names one of these for the first time. */
  actual: Pick<Partial<Settings>, "containerStorage" | "unprivileged" | "disk">;
}

/**
 * How far a container has got. The state spells it as `installed`, `ready` and `isInherited`.
 * - `awaitingInstall`, `settingUp`: ours from the start, before and after its installer has finished
 * - `takenOverUninstalled`, `takenOver`: the same for one that was restored or reclaimed
 * - `ready`: its first `up` has got to its end
 */
export type LifeStage = "awaitingInstall" | "settingUp" | "takenOverUninstalled" | "takenOver" | "ready";

export function stageOf({ installed, ready, isInherited }: Memory): LifeStage {
  if (ready) return "ready";
  if (isInherited) return installed ? "takenOver" : "takenOverUninstalled";
  return installed ? "settingUp" : "awaitingInstall";
}

export const isInstalled = (stage: LifeStage): boolean =>
  stage !== "awaitingInstall" && stage !== "takenOverUninstalled";
export const isTakenOver = (stage: LifeStage): boolean => stage === "takenOver" || stage === "takenOverUninstalled";

export const atStage = (memory: Memory, stage: LifeStage): Memory => ({
  ...memory,
  installed: isInstalled(stage),
  ready: stage === "ready",
  isInherited: isTakenOver(stage) || undefined,
});

export interface Whereabouts {
  ctid: number;
  node: string;
  hostname: string;
  ip?: string;
  ipv6?: string;
  mac?: string;
  url?: string;
}

/** What was read inside the container. A state keeps it while the container cannot be asked. */
export interface ReadInside {
  appVersion?: string;
  captured?: Record<string, string>;
}

/** The outputs that repeat no input. */
export type Outputs = Whereabouts & ReadInside;

/** The outputs. They repeat the inputs under the same paths, with the node's values. */
export type ContainerState = Omit<ContainerSpec, "node"> & Outputs & { __state: Memory };

export type GuestInstallState = GuestInstallSpec & Whereabouts & { __state: InstallMemory };

export function requireReadableState({ __state }: { __state: InstallMemory }): void {
  if (__state.format > STATE_FORMAT) throw newerRelease("This resource's state");
}

/** The inputs that a state stands for. */
export function specOf(state: ContainerState): ContainerSpec {
  const { ctid, node, hostname, ip, ipv6, mac, url, appVersion, captured, __state, ...spec } = state;
  return { ...spec, node: __state.requestedNode };
}

/** What still holds under this spec of what was found earlier. */
export function keepReadInside({ capture }: ContainerSpec, { appVersion, captured = {} }: ReadInside = {}): ReadInside {
  const kept = Object.entries(captured).filter(([name]) => Object.hasOwn(capture ?? {}, name));
  return { appVersion, captured: kept.length > 0 ? Object.fromEntries(kept) : undefined };
}

/** The memory of a container whose first `up` is about to begin. */
export function freshMemory(spec: ContainerSpec, token: string, clusterId: string): Memory {
  return {
    format: STATE_FORMAT,
    token,
    clusterId,
    installed: spec.app === undefined,
    ready: false,
    unfinished: ["install"],
    requestedNode: spec.node,
    pendingRestart: [],
    volumes: {},
    gpuDevices: [],
    actual: {},
  };
}
