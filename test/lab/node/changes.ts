// `pct set`: every change is first pending, and then applied as far as the container's state allows.
import { datacenterOption } from "../cluster-files";
import { isRunning } from "./cgroups";
import { numbered, requireDigest, requireUnprotected, requireWritable, withConfig, writeConfig } from "./config-file";
import type { Config } from "./config-file";
import { requireDevice } from "./devices";
import { isMount, isUnused, volumeOf } from "./disks";
import { normaliseNetwork, requireBridge } from "./network";
import { complain, notModelled, ParameterError } from "./output";
import { applyPending, hotplugPending, unmarkDelete } from "./pending";
import { maybeCutPower } from "./power-cut";
import { requireReplicatable } from "./replication";
import { splitList, type Values } from "./rules";
import { passOnRawLines, recordHostname, requireReachable } from "./runtime";
import { configRules, NET } from "./schema";
import { isHostPath, requireContainerContent, storageOf } from "./storage";

function normaliseTags(value: string): string {
  const style = datacenterOption("tag-style");
  const tags = [...new Set(splitList(style.includes("case-sensitive=1") ? value : value.toLowerCase()))];
  return (style.includes("ordering=config") ? tags : tags.sort()).join(";");
}

/** A value as it is stored. */
export function normalise(key: string, value: string): string {
  if (/^(hookscript|entrypoint)$/.test(key)) throw notModelled(`the option '${key}'`);
  if (/^net\d+$/.test(key)) return normaliseNetwork(key, value);
  if (/^dev\d+$/.test(key)) requireDevice(value);
  if (key === "tags") return normaliseTags(value);
  if (key === "cpuunits") return String(Math.min(Number(value), 10000));
  return key === "nameserver" || key === "searchdomain" ? splitList(value).join(" ") : value;
}

function requestDelete(config: Config, key: string): void {
  const { id, values, pending } = config;
  if (!(key in values) && !(key in pending))
    return complain(`cannot delete '${key}' - not set in current configuration!`);
  if (/^(memory|rootfs|ostype)$/.test(key)) throw new Error(`unable to delete required option '${key}'`);
  if (key === "unprivileged") throw new Error(`unable to delete read-only option: '${key}'`);
  if (isMount(key) || isUnused(key)) requireUnprotected(config, `can't remove CT ${id} drive '${key}'`);
  delete pending[key];
  if (key in values) pending.delete = [...new Set([...splitList(pending.delete), key])].sort().join();
}

function requestValue(config: Config, key: string, value: string): void {
  if (key === "unprivileged") throw new Error(`unable to modify read-only option: '${key}'`);
  if (key === "env") throw notModelled("changing 'env'");
  if (isMount(key) || key === "rootfs") {
    requireReplicatable(config.id, value);
    requireUnprotected(config, `can't update CT ${config.id} drive '${key}'`);
    if (!isHostPath(volumeOf(value))) requireContainerContent(storageOf(volumeOf(value)));
  }
  unmarkDelete(config, key);
  config.pending[key] = normalise(key, value);
  if (config.pending[key] === config.values[key]) delete config.pending[key];
}

export function setOptions({ vmid, digest, delete: deletions, revert, ...changes }: Values): void {
  if (deletions === undefined && revert === undefined && Object.keys(changes).length === 0) {
    throw new Error("no options specified");
  }
  for (const key of splitList(deletions)) {
    if (key in changes)
      throw new ParameterError({ delete: `you can't use '-${key}' and -delete ${key}' at the same time` });
    if (!(key in configRules())) throw new ParameterError({ delete: `unknown option '${key}'` });
  }
  withConfig(Number(vmid), (config) => {
    requireDigest(config, digest);
    for (const key of splitList(revert)) {
      delete config.pending[key];
      unmarkDelete(config, key);
    }
    for (const key of splitList(deletions)) requestDelete(config, key);
    for (const key of Object.keys(changes).sort()) requestValue(config, key, changes[key]!);
    requireWritable(config.id);
    const running = isRunning(config.id);
    if (running) requireReachable(config);
    const failures = (running ? hotplugPending : applyPending)(config, [
      ...splitList(deletions),
      ...Object.keys(changes),
    ]);
    // Nothing is saved, though what the other keys did stays done: a new volume is then in no config.
    if (Object.keys(failures).length > 0) throw new ParameterError(failures);
    maybeCutPower();
    writeConfig(config);
    if (!config.values.rootfs) throw new Error("missing 'rootfs' configuration");
    for (const [, value] of numbered(config.values, "net")) requireBridge(NET.parse(value).bridge);
    if (running) passOnRawLines(config);
    if (running && changes.hostname) recordHostname(config);
  });
}
