// What replication asks of a container's disks: local ones must be on ZFS.
import { replicationJobsOf } from "../jobs";
import { MOUNT } from "./schema";
import { isHostPath, isShared, knownStorage, storageOf } from "./storage";

/** What becomes of the disk in a replicated container. */
export function replicationOf(value: string): "copied" | "skipped" | "impossible" {
  const { volume = "", replicate } = MOUNT.parse(value);
  if (replicate === "0") return "skipped";
  if (isHostPath(volume)) return "impossible";
  const storage = knownStorage(storageOf(volume));
  return storage.type === "zfspool" ? "copied" : isShared(storage) ? "skipped" : "impossible";
}

export function requireReplicatable(id: number, value: string): void {
  if (replicationJobsOf(id).length > 0 && replicationOf(value) === "impossible") {
    throw new Error("cannot add non-replicatable volume to a replicated VM");
  }
}
