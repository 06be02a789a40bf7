import { fingerprint } from "../install";
import { formatProperties, isOn, parseProperties, type BackupJob, type JobsEdit } from "../proxmox";
import { stackMarker, type Owner } from "./stored/marker";
import type { BackupSchedule } from "./stored/spec";

// The backup job of a `backupSchedule`. Its ID says whose it is and what it is to be, since Proxmox lets nobody edit
// an ID. So the containers of a stack find their job without knowing of each other, and no edit makes it another's.

type Stack = Pick<Owner, "project" | "stack">;

export const KEEP_KEYS = ["last", "daily", "weekly", "monthly", "yearly"] as const;

const digest = (...parts: string[]): string => fingerprint(JSON.stringify(parts)).slice(0, 12);
const prefixOf = ({ project, stack }: Stack): string => `helper-${digest(project, stack)}-`;

export const isJobOf = ({ id }: BackupJob, ...stacks: (Stack | undefined)[]): boolean =>
  stacks.some((stack) => stack && id.startsWith(prefixOf(stack)));

const formatKeep = (keep: BackupSchedule["keep"] = {}): string =>
  formatProperties(Object.fromEntries(KEEP_KEYS.map((key) => [`keep-${key}`, keep[key]?.toString()])));

export function jobFor(stack: Stack, storage: string, { at, keep }: BackupSchedule): NonNullable<JobsEdit["join"]> {
  return {
    id: prefixOf(stack) + digest(storage, at, formatKeep(keep)),
    options: { schedule: at, storage, "prune-backups": formatKeep(keep), enabled: "1", node: "" },
    // The owner may change these, and add others, such as where to send mail.
    ifNew: {
      ...{ comment: stackMarker(stack), mode: "snapshot", compress: "zstd" },
      ...{ "notes-template": "{{guestname}}", "repeat-missed": "1" },
    },
  };
}

/** What a job does, in the words of the argument. A `keep` may have more keys than a program can give. */
export function scheduleOf({ options }: BackupJob): BackupSchedule {
  const counts = Object.entries(parseProperties(options["prune-backups"]))
    .map(([key, count]) => [key.replace(/^keep-/, ""), Number(count)] as const)
    .filter(([, count]) => count > 0);
  return { at: options.schedule ?? "", ...(counts.length > 0 && { keep: Object.fromEntries(counts) }) };
}

/** How a job differs from the one that its stack would make for its schedule, if it does. */
export function driftOf(job: BackupJob, stack: Stack, storage: string): string | undefined {
  const { enabled = "1", node, storage: actual = "local" } = job.options;
  const schedule = scheduleOf(job);
  const hasOtherKeep = Object.keys(schedule.keep ?? {}).some((key) => !KEEP_KEYS.includes(key as never));
  if (!isOn(enabled)) return "disabled";
  if (node !== undefined) return `only on node ${node}`;
  if (actual !== storage) return `writes to ${actual}`;
  return job.id !== jobFor(stack, storage, schedule).id || hasOtherKeep ? "edited" : undefined;
}
