import { ExitCode } from "../../errors";
import { driftOf, isIgnored, isJobOf, jobFor, markerIn, ownerOf, type ContainerSpec } from "../../model";
import { backupStorageProblem, isOn, type BackupJob } from "../../proxmox";
import { inScope, isFirstUp } from "../scope";
import { allGuests, every, factsOf, guestOf, hasInstalled, refusal, tell } from "../situation";
import type { Rule, Situation } from "../situation";

// A container's place in the backup job of its `backupSchedule`. `pct destroy --purge` takes it out by itself, and
// deletes a job that it leaves empty.

/** Those of the container's stack. After the stack was renamed, the marker still has its former name. */
export function ownJobs({ desired: { spec }, observed: { inventory, guest } }: Situation): BackupJob[] {
  const stacks = [ownerOf(spec.__helper.urn), guest && markerIn(guest.config.description)];
  return inventory.backupJobs.filter((job) => isJobOf(job, ...stacks));
}

export function requireBackupStorage(s: Situation, node: string, { backupTo, backupSchedule }: ContainerSpec): void {
  const problem = backupSchedule && backupStorageProblem(factsOf(s, node), backupTo ?? "", "backupTo");
  if (problem) throw problem.with({ problem: `${problem.problem} \`backupSchedule\` needs it.` });
}

/** A list in place of that choice would end the backups of guests that are not ours. */
function requireListed({ id, options: { all, pool, exclude } }: BackupJob): void {
  if (!isOn(all) && pool === undefined && exclude === undefined) return;
  throw refusal(
    ExitCode.notPermitted,
    `Backup job ${id} was changed by hand to take ${pool === undefined ? "all guests" : `the pool ${pool}`}, so it was left as it is.`,
    "Under Datacenter > Backup, make a job of your own for that, and remove this one. The next `pulumi up --refresh` makes it anew.",
  );
}

function isDue(s: Situation): boolean {
  const { spec } = s.desired;
  // A new container may have the ID, and so the place in a job, of the one before it.
  if (inScope(s, "backupSchedule") || (isFirstUp(s) && !s.memory.isInherited)) return true;
  const hasMoved = inScope(s, "backupTo") || inScope(s, "marker");
  return hasMoved && Boolean(spec.backupSchedule) && !isIgnored(spec, "backupSchedule");
}

/** Nobody would expect a job to go on that the program no longer shows. */
function sayWhatStays(s: Situation): ReturnType<Rule> {
  const left = every(s, "editBackupJobs").flatMap(({ action }) => action.edit.leave);
  const isByHand = (job: BackupJob, id: number): boolean =>
    !isJobOf(job, markerIn(allGuests(s).config(id).description));
  const words = s.observed.inventory.backupJobs
    .filter((job) => left.includes(job.id) && job.members.every((id) => isByHand(job, id)))
    .map(({ id, members }) => `Backup job ${id} stays for the guests that were added by hand: ${members.join(", ")}.`);
  return tell(s, "warn", ...words);
}

export const followSchedule: Rule = (s) => {
  if (!isDue(s)) return undefined;
  const { spec } = s.desired;
  const { ctid, node } = guestOf(s);
  const [stack, storage] = [ownerOf(spec.__helper.urn), spec.backupTo ?? ""];
  const wanted = spec.backupSchedule ? jobFor(stack, storage, spec.backupSchedule) : undefined;
  const jobs = ownJobs(s);
  const job = jobs.find(({ id }) => id === wanted?.id);
  const isIn = job?.members.includes(ctid) && driftOf(job, stack, storage) === undefined;
  // Backups of a container without its app would only push out better ones.
  const join = isIn || !hasInstalled(s) ? undefined : wanted;
  // A container that was lost, or restored under another ID, has left its ID behind.
  const isToGo = (id: number): boolean => id === ctid || (join !== undefined && !s.observed.inventory.guests.has(id));
  const leave = jobs.filter((other) => other !== job && other.members.some(isToGo)).map(({ id }) => id);
  if (!join && leave.length === 0) return sayWhatStays(s);
  if (join && job) requireListed(job);
  if (join) requireBackupStorage(s, node, spec);
  return { kind: "editBackupJobs", edit: { join, leave } };
};

/** For a container that was destroyed by hand, without a purge. */
export const leaveJobsOfLost: Rule = (s) => {
  const { ctid = 0, inventory } = s.observed;
  const leave = ownJobs(s).flatMap(({ id, members }) => (members.includes(ctid) ? id : []));
  return leave.length > 0 && !inventory.guests.has(ctid) ? { kind: "editBackupJobs", edit: { leave } } : undefined;
};
