import { command, shippedScript } from "../../ssh";
import type { NodeCommand } from "../commands/node-command";
import type { ConfigValues } from "../config/config";
import { splitList } from "../config/property-string";
import { parseSections } from "../config/sections";

/** An entry of Datacenter > Backup. */
export interface BackupJob {
  id: string;
  /** The guests that it lists by ID. */
  members: number[];
  options: ConfigValues;
}

/** The backup jobs in the text of jobs.cfg. */
export function parseBackupJobs(text: string): BackupJob[] {
  return parseSections(text)
    .filter(({ type }) => type === "vzdump")
    .map(({ id, options: { vmid, ...options } }) => ({ id, members: splitList(vmid).map(Number), options }));
}

/** A container's way into one job and out of others. It happens in one step, or not at all. */
export interface JobsEdit {
  join?: {
    id: string;
    /** An empty value takes the option out. */
    options: ConfigValues;
    /** More options, for a job that does not exist yet. */
    ifNew: ConfigValues;
  };
  /** Each of these also loses the IDs that no guest has, and is deleted if that leaves none. */
  leave: string[];
}

/** `pvesh` can only replace a job's whole list, which would lose what another run or a destroy changed meanwhile. */
export function editBackupJobs(ctid: number, { join, leave }: JobsEdit): NodeCommand {
  const each = (action: string, options: ConfigValues): string[] =>
    Object.entries(options).flatMap(([key, value]) => [action, `${key} ${value}`.trim()]);
  const actions = [
    ...(join ? ["join", join.id, ...each("set", join.options), ...each("if-new", join.ifNew)] : []),
    ...leave.flatMap((id) => ["leave", id]),
  ];
  const script = command("perl", "-e", shippedScript("proxmox/cluster/edit-backup-jobs.pl"), String(ctid), ...actions);
  return { label: "edit jobs.cfg", script, phase: "update" };
}
