// The `pct` commands that start and stop a container.
import { readState } from "../state";
import { isRunning } from "./cgroups";
import { readConfig, requireQuorum, requireUnlocked, withConfig, writeConfig, type Config } from "./config-file";
import { task } from "./output";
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
  unlessLocked(id, values, (config) => {
    requireStopped();
    boot(config, values.debug ? values.debug === "1" : undefined);
  });
}

export function stopContainer(values: Values): void {
  const id = requireRunning(values);
  unlessLocked(id, values, halt);
}

export function shutDownContainer(values: Values): void {
  const id = requireRunning(values);
  const timeout = Number(values.timeout ?? 60);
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
