// The `pct` commands that start, stop and remove a container.
import { readState } from "../state";
import { applyPending, destroyVolume, disksOf, volumeOf } from "./changes";
import { readConfig, requireQuorum, requireUnlocked, requireUnprotected } from "./config-file";
import { requireWritable, withConfig, writeConfig, type Config } from "./config-file";
import { forget } from "./create";
import { complain, print, task } from "./output";
import type { Values } from "./rules";
import { isRunning, start, stop } from "./runtime";
import { listVolumes } from "./storage";

function settle(config: Config): void {
  if (Object.keys(config.pending).length === 0 || !readState().quorate) return;
  Object.values(applyPending(config)).forEach(complain);
  writeConfig(config);
}

export function boot(config: Config): void {
  settle(config);
  start(config);
}

export function halt(config: Config, timeoutSeconds?: number, killAfterTimeout?: boolean): void {
  stop(config, timeoutSeconds, killAfterTimeout);
  settle(config);
}

function whileRunning({ vmid, skiplock }: Values, noun: string, work: (config: Config) => void): void {
  readConfig(Number(vmid));
  if (!isRunning(Number(vmid))) throw new Error(`${noun} ${vmid} not running`);
  task(() => withConfig(Number(vmid), work, skiplock === "1"));
}

export function startContainer({ vmid, skiplock }: Values): void {
  const { id } = readConfig(Number(vmid));
  const requireStopped = () => {
    if (isRunning(id)) throw new Error(`CT ${id} already running`);
  };
  requireStopped();
  requireQuorum();
  const work = (config: Config) => {
    requireStopped();
    boot(config);
  };
  task(() => withConfig(id, work, skiplock === "1"));
}

export const stopContainer = (values: Values): void => whileRunning(values, "CT", halt);

export function shutDownContainer(values: Values): void {
  whileRunning(values, "CT", (config) => halt(config, Number(values.timeout ?? 60), values.forceStop === "1"));
}

export function rebootContainer(values: Values): void {
  whileRunning(values, "VM", (config) => {
    halt(config, Number(values.timeout ?? 60));
    requireQuorum();
    boot(config);
  });
}

function ownedVolumes(config: Config, alsoUnreferenced: boolean): string[] {
  const sections = [config.values, config.pending, ...Object.values(config.snapshots).map(({ values }) => values)];
  const storages = alsoUnreferenced
    ? readState().storages.filter((s) => s.enabled !== false && s.active !== false)
    : [];
  const strays = storages.flatMap((storage) => listVolumes(storage)).filter(({ owner }) => owner === config.id);
  const referenced = sections.flatMap(disksOf).map(([, value]) => volumeOf(value));
  return [...new Set([...referenced, ...strays.map(({ volid }) => volid)])];
}

export function destroyContainer({ vmid, force, purge, "destroy-unreferenced-disks": strays }: Values): void {
  const id = Number(vmid);
  const requireRemovable = (config: Config) => {
    requireUnprotected(config, `can't remove CT ${id}`);
    requireUnlocked(config);
    if (force !== "1" && isRunning(id)) throw new Error(`unable to destroy CT ${id} - container is running`);
  };
  requireRemovable(readConfig(id));
  task(() =>
    withConfig(id, (config) => {
      requireRemovable(config);
      requireWritable(id);
      if (isRunning(id)) print(`forced to stop CT ${id} before destroying!`);
      stop(config);
      for (const volid of ownedVolumes(config, strays === "1")) destroyVolume(config, volid);
      if (purge === "1") print(`purging CT ${id} from related configurations..`);
      forget(config);
    }),
  );
}
