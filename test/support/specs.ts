// The inputs that a program's arguments become, and the state of a container that has them, without any node.
import { stateOf, type ContainerSpec, type ContainerState, type Memory } from "../../provider/model";
import { createOptions, settleInputs } from "../../provider/plan";
import { parseConfig, type ConfigValues, type Guest } from "../../provider/proxmox";
import { inputsOf, type ResourceOptions } from "./provider";

export const MEMORY: Memory = {
  ...{ format: 1, token: "t0ken", clusterId: "c", installed: true, ready: true },
  ...{ unfinished: [], pendingRestart: [], volumes: {}, gpuDevices: [], actual: {} },
};

export async function specFor(
  args: object,
  olds: Partial<ContainerSpec> = {},
  options: ResourceOptions = {},
): Promise<ContainerSpec> {
  return settleInputs(olds, await inputsOf("web", args, options));
}

let serial = 0;

/** What Proxmox does to a value: a new MAC where none is given, and a new volume for `STORAGE:SIZE`. */
export function stored(key: string, value: string): string {
  if (/^net/.test(key) && !value.includes("hwaddr=")) return `${value},hwaddr=BC:24:11:00:00:${++serial}`;
  return /^(mp|rootfs)/.test(key)
    ? value.replace(/^([\w-]+):([\d.]+)(,.*|$)/, `$1:vm-100-disk-${++serial}$3,size=$2G`)
    : value;
}

export function guestWith(values: ConfigValues, more: Partial<Guest["config"]> = {}): Guest {
  const config = { ...parseConfig([]), values, current: values, ...more };
  return { ctid: 100, node: "pve", config, runtime: { pid: 1, interfaces: {} } };
}

export function createdGuest(spec: ContainerSpec): Guest {
  const options = Object.entries(createOptions(spec, { storage: "local-lvm" }));
  return guestWith(Object.fromEntries(options.map(([key, value]) => [key, stored(key, value)])));
}

export const stateFor = (spec: ContainerSpec): ContainerState =>
  stateOf(spec, createdGuest(spec), { ...MEMORY, requestedNode: spec.node });
