import type { AppVolume } from "../../catalog";

/** What an app's ct/ script does on the node, beyond building the container. Features are in `App.declared`. */
export interface HostNeeds {
  /** Volumes to attach from creation on. `size` is in GiB. */
  mounts?: { path: string; size: number; backup: boolean }[];
  /** A kernel setting that the node must already have. */
  sysctl?: { name: string; minimum: number };
}

const NEEDS = new Map<string, HostNeeds>([
  ["authentik", { mounts: [{ path: "/opt/authentik-data", size: 1, backup: true }] }],
  ["graylog", { sysctl: { name: "vm.max_map_count", minimum: 262144 } }],
]);

/** `volumes` are those that the script names itself, with `ct_attach_volume`. */
export function hostNeeds(slug: string, volumes?: readonly AppVolume[]): HostNeeds {
  const mounts = volumes?.map((volume) => ({ ...volume, backup: true }));
  return { ...NEEDS.get(slug), ...(mounts && { mounts }) };
}
