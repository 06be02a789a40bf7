// Whether a container runs, as the kernel has it.
import { LAB } from "../state";
import { readText } from "../system";
import { THIS_NODE } from "./output";

export const cgroupOf = (id: number, node = THIS_NODE): string => `${LAB}/cgroup/${node}/lxc.payload.${id}`;

export function isRunning(id: number, node = THIS_NODE): boolean {
  return readText(`${cgroupOf(id, node)}/cgroup.events`).includes("populated 1");
}
