import * as z from "zod/mini";
import { hasUnknown } from "../../settings";
import { driftOf, isJobOf, KEEP_KEYS, scheduleOf } from "../backup-job";
import { calendarEventProblem } from "../calendar-event";
import { cost, NOT_KNOWN, NOTED, type Cost } from "../cost";
import { markerIn, ownerOf } from "../stored/marker";
import type { BackupSchedule } from "../stored/spec";
import type { ContainerState } from "../stored/state";
import type { Comparison, Property } from "./definition";
import { input, object, optional, orToggle, whole } from "./schemas";

/** `drift` is only ever reported. */
type Reported = BackupSchedule & { drift?: string };

const calendarEvent = z.string('expected a calendar event, such as "02:30"').check(z.trim(), ({ value, issues }) => {
  const message = calendarEventProblem(value);
  if (message !== undefined) issues.push({ code: "custom", message, input: value });
});

const count = optional(whole(1, "expected a number of backups, at least 1"));
const keep = object(Object.fromEntries(KEEP_KEYS.map((key) => [key, count]))).check(
  z.refine(
    (counts) => Object.values(counts).some((one) => one !== undefined),
    `expected one of ${KEEP_KEYS.join(", ")}; without \`keep\`, the storage's retention holds`,
  ),
);

const schedule = orToggle(object({ at: input(calendarEvent), keep: optional(keep) })).check(
  z.refine((given) => given !== true, 'expected false, or a schedule such as `{ at: "02:30" }`'),
);

export const BACKUP_SCHEDULE: Property<Reported | false> = {
  schema: optional(schedule as z.ZodMiniType<BackupSchedule | false>),
  toInput: (given) => given || undefined,
  read({ guest, spec }) {
    const stack = ownerOf(spec.__helper.urn);
    const [job, other] = (guest.backupJobs ?? []).filter((one) =>
      isJobOf(one, stack, markerIn(guest.config.description)),
    );
    if (!job) return undefined;
    const drift = other ? `also in job ${other.id}` : driftOf(job, stack, spec.backupTo ?? "");
    return { ...scheduleOf(job), ...(drift !== undefined && { drift }) };
  },
  cost({ to }) {
    if (!to) return cost("live", "the container leaves its backup job, and the backups stay");
    const pruning = to.keep ? "`keep`" : "the storage's retention";
    return cost("live", `Proxmox backs the container up on that schedule, and prunes its backups by ${pruning}`);
  },
  whenUnset: "delete",
};

/** The storage is a part of the schedule's job. */
export function costOfBackupTo({ desired, reported }: Comparison<ContainerState>): Cost | undefined {
  if (desired.backupTo === reported.backupTo) return undefined;
  if (!desired.backupSchedule) return NOTED;
  return hasUnknown(desired.backupTo)
    ? NOT_KNOWN
    : cost("live", "scheduled backups go there; earlier ones stay where they are");
}
