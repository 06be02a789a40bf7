// What a lab is made of. Tests change it through the controls; the stand-ins read it at every call.
import { readText, withLock, writeAtomically } from "./system";

/** The lab's own files: one tmpfs, which every node sees at /run/lab. */
export const LAB = process.env.LAB_DIR ?? "/run/lab";
/** While this file exists, no SSH session gets through. */
export const NO_POWER = `${LAB}/logs/fault-power`;
export const GATEWAY = "192.0.2.1";
export const TEMPLATE = "debian-13-standard_13.6-1_amd64.tar.zst";
export const GIB = 1024 ** 3;

/** Of pve-manager, pve-container and libpve-common-perl. Those before "8", which is 8.4, refuse Debian 13 templates. */
export const VERSIONS = {
  "9": { manager: "9.2.11", container: "6.1.10", common: "9.2.1" },
  "8": { manager: "8.4.21", container: "5.3.5", common: "8.3.4" },
  "8.2": { manager: "8.2.2", container: "5.1.10", common: "8.2.1" },
  "8.1": { manager: "8.1.4", container: "5.0.8", common: "8.1.0" },
  "8.0": { manager: "8.0.4", container: "5.0.4", common: "8.0.7" },
  "7": { manager: "7.4.17", container: "4.4.6", common: "7.4.2" },
};

export interface ClusterNode {
  name: string;
  ip: string;
  online: boolean;
}

export interface Storage {
  name: string;
  type: "dir" | "nfs" | "lvm" | "lvmthin" | "zfspool" | "rbd" | "pbs";
  content: string[];
  sizeGiB: number;
  /** Taken by something other than the lab's volumes. */
  usedGiB?: number;
  enabled?: boolean;
  active?: boolean;
  /** Default: as the type has it. */
  snapshots?: boolean;
  /** Default: every node. */
  nodes?: string[];
  /** How many backups of a guest it keeps. Default: all. */
  keepLast?: number;
}

export interface Bridge {
  name: string;
  vnet?: boolean;
  vlanAware?: boolean;
  mtu?: number;
  /** What it is plugged into: 192.0.2.0/24 (default), 198.51.100.0/24, or nothing. */
  network?: "main" | "second" | "none";
  /** Default: every node. */
  nodes?: string[];
}

export interface CallFault {
  /** A regular expression for the command line, such as `^pct start`. */
  match: string;
  message: string;
  exitCode: number;
  /** Null: every time. */
  remaining: number | null;
}

export interface State {
  nodes: ClusterNode[];
  quorate: boolean;
  version: keyof typeof VERSIONS;
  storages: Storage[];
  bridges: Bridge[];
  /** What Proxmox's server offers. A node knows it once `indexFetched`. */
  templateIndex: string[];
  indexFetched: boolean;
  indexReachable: boolean;
  /** How many of the next growths of a file system fail. */
  growthFailures: number;
  /** The power fails under the call that takes `remaining` to 0. */
  powerCut?: { match: string; remaining: number };
  backupDelayMs: number;
  callDelayMs: number;
  callCpuMs: number;
  roundTripMs: number;
  faults: CallFault[];
}

export function defaultState(nodeCount: number): State {
  return {
    nodes: ["pve", "pve2"].slice(0, nodeCount).map((name, i) => ({ name, ip: `192.0.2.${i + 2}`, online: true })),
    quorate: true,
    version: "9",
    storages: [
      { name: "local", type: "dir", content: ["iso", "vztmpl", "backup"], sizeGiB: 100 },
      { name: "local-lvm", type: "lvmthin", content: ["rootdir", "images"], sizeGiB: 2048 },
    ],
    bridges: [{ name: "vmbr0" }],
    templateIndex: [
      "debian-12-standard_12.12-1_amd64.tar.zst",
      "debian-12-standard_12.12-1_arm64.tar.zst",
      "debian-12-standard_12.7-1_amd64.tar.zst",
      TEMPLATE,
      "debian-13-standard_13.6-1_arm64.tar.zst",
    ],
    indexFetched: true,
    indexReachable: true,
    growthFailures: 0,
    backupDelayMs: 0,
    callDelayMs: 0,
    callCpuMs: 0,
    roundTripMs: 0,
    faults: [],
  };
}

export const readState = (): State => JSON.parse(readText(`${LAB}/state.json`)) as State;
export const writeState = (state: State): void => writeAtomically(`${LAB}/state.json`, JSON.stringify(state));

/** The lock on the state and on what the cluster file system would change in one step. */
export const withClusterLock = <T>(work: () => T): T => withLock(`${LAB}/cluster.lock`, 60, work);

export function changeState<T>(change: (state: State) => T): T {
  return withClusterLock(() => {
    const state = readState();
    const result = change(state);
    writeState(state);
    return result;
  });
}

export const isOnNode = (item: { nodes?: string[] }, node: string): boolean => item.nodes?.includes(node) ?? true;

/** Whether the node's pve-container (or another part) is this version or newer. */
export function since(version: string, part: "container" | "manager" | "common" = "container"): boolean {
  return VERSIONS[readState().version][part].localeCompare(version, "en", { numeric: true }) >= 0;
}
