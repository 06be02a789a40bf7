// What `doctor` says of a stack's backups.
import { backupStorageProblem, usableStorages, type NodeFacts, type Storage } from "../../proxmox";
import { command } from "../../ssh";
import type { Check } from "./checks";
import { SCHEDULE_COMMANDS } from "../settings/next-steps";

/** A backup is worth most where it outlives the node. */
const isElsewhere = ({ type, isShared }: Storage): boolean => isShared || ["pbs", "nfs", "cifs"].includes(type);

function advice(detail: string, lead: string, fix: string[]): Check {
  return { name: "backups", status: "warning", detail, remedy: [lead, ...fix].join("\n  "), fix };
}

/** Never an error: a stack works without backups, and its resources may name storages of their own. */
export function checkBackups(facts: NodeFacts, config: Record<string, string>): Check {
  const [named, schedule] = [config["helper:backupTo"], config["helper:backupSchedule"]];
  const problem = named ? backupStorageProblem(facts, named, "helper:backupTo")?.problem : undefined;
  const scheduleFix = schedule ? [] : SCHEDULE_COMMANDS;
  if (named && !problem) {
    if (!schedule)
      return advice(
        `They go to ${named} before a delete or a replace, and on no schedule.`,
        "For one every night, kept for a week:",
        scheduleFix,
      );
    return { name: "backups", status: "ok", detail: `to ${named}${schedule === "false" ? "" : ", on a schedule"}` };
  }
  const detail = problem ?? "The stack names no storage for backups, so a deleted container is gone for good.";
  const usable = usableStorages(facts, "backup");
  const [best] = usable.sort((a, b) => Number(isElsewhere(b)) - Number(isElsewhere(a)) || b.freeBytes - a.freeBytes);
  if (!best)
    return advice(
      detail,
      'No storage takes them. Allow the content type "backup" on one, under Datacenter > Storage.',
      [],
    );
  const names = usable.map((storage) => `${storage.name}${isElsewhere(storage) ? "" : " (on the node itself)"}`);
  const fix = [command("pulumi", "config", "set", "helper:backupTo", best.name), ...scheduleFix];
  return advice(
    detail,
    `These take backups: ${names.join(", ")}. To use the first${schedule ? "" : ", every night"}:`,
    fix,
  );
}
