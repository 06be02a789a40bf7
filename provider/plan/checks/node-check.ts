import type { ContainerSpec, Memory } from "../../model";
import type { Guest } from "../../proxmox";

/** What is about to be asked of a node. */
export interface NodeCheck {
  node: string;
  spec: ContainerSpec;
  /** The fields that are about to be applied. */
  fields: readonly string[];
  memory: Pick<Memory, "volumes" | "gpuDevices" | "ready" | "claims">;
  /** The root disk's storage. */
  storage: string;
  /** Absent while the container is yet to be made. */
  guest?: Guest;
  /** What `guest` is about to get anew. Those disks must fit beside its old ones. */
  gets?: "root disk" | "all disks";
  /** The backup that is about to be restored. */
  archived?: Guest["config"];
}

/** The result of a check, with what the user should hear before it is acted on. */
export type Checked<Result> = Result & { warnings: string[] };
