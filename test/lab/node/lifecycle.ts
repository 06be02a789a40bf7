// The `pct` commands that start and stop a container.
import { isManaged } from "../ha-files";
import { readState } from "../state";
import { isRunning } from "./cgroups";
import { readConfig, requireQuorum, requireUnlocked, withConfig, writeConfig, type Config } from "./config-file";
import { requestStart, requestStop } from "./ha-requests";
import { print, task } from "./output";
import { applyPending } from "./pending";
import type { Values } from "./rules";
import { start, stop } from "./runtime";

function settle(config: Config): void {
  if (Object.keys(config.pending).length === 0 || !readState().quorate) return;
  applyPending(config);
  writeConfig(config);
}

export function boot(config: Config, debug?: boolean): void {
  settle(config);
  start(config, debug);
}

export function halt(config: Config, timeoutSeconds?: number, killAfterTimeout?: boolean): void {
  stop(config, timeoutSeconds, killAfterTimeout);
  settle(config);
}

function requireRunning({ vmid }: Values, noun = "CT"): number {
  const { id } = readConfig(Number(vmid));
  if (!isRunning(id)) throw new Error(`${noun} ${id} not running`);
  return id;
}

function handToHa(id: number, action: string, request: () => void): void {
  task(() => {
    print(`Requesting HA ${action} for CT ${id}`);
    request();
  });
}

/** `lock: mounted` keeps a container neither from starting nor from being stopped. */
function unlessLocked(id: number, { skiplock }: Values, work: (config: Config) => void): void {
  const checked = (config: Config) => {
    if (skiplock !== "1" && config.values.lock !== "mounted") requireUnlocked(config);
    work(config);
  };
  task(() => withConfig(id, checked, true));
}

export function startContainer(values: Values): void {
  const { id } = readConfig(Number(values.vmid));
  const requireStopped = () => {
    if (isRunning(id)) throw new Error(`CT ${id} already running`);
  };
  requireStopped();
  requireQuorum();
  if (isManaged(id)) return handToHa(id, "start", () => requestStart(id));
  unlessLocked(id, values, (config) => {
    requireStopped();
    boot(config, values.debug ? values.debug === "1" : undefined);
  });
}

export function stopContainer(values: Values): void {
  const id = requireRunning(values);
  if (isManaged(id)) return handToHa(id, "stop", () => requestStop(id, 0));
  unlessLocked(id, values, halt);
}

export function shutDownContainer(values: Values): void {
  const id = requireRunning(values);
  const timeout = Number(values.timeout ?? 60);
  if (isManaged(id)) return handToHa(id, "stop", () => requestStop(id, timeout));
  task(() => withConfig(id, (config) => halt(config, timeout, values.forceStop === "1")));
}

export function rebootContainer(values: Values): void {
  const id = requireRunning(values, "VM");
  const reboot = (config: Config) => {
    halt(config, Number(values.timeout ?? 60));
    requireQuorum();
    boot(config);
  };
  task(() => withConfig(id, reboot));
}
