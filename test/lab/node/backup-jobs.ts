// `pvesh ... /cluster/backup`, for the jobs in jobs.cfg. It sets no schedule, since the lab reads no calendar events.
import { changeBackupJobs, JOBS } from "../jobs";
import { encodeComment, readSections, type Section } from "../section-files";
import { ParameterError } from "./output";
import { flag, listOf, splitList, text, type Values } from "./rules";
import { storageId, vmid } from "./schema";

export const JOB_RULES = { enabled: flag, all: flag, vmid: listOf(vmid), storage: storageId, comment: text(0, 512) };

const backupJobs = (): Section[] => readSections(JOBS).filter(({ type }) => type === "vzdump");

function view({ id, type, values: { comment, "prune-backups": keep, ...values } }: Section): object {
  const flags = ["enabled", "all", "repeat-missed"].filter((key) => key in values);
  return {
    ...{ id, type, enabled: 1, ...values, ...Object.fromEntries(flags.map((key) => [key, Number(values[key])])) },
    comment: comment && decodeURIComponent(comment),
    "prune-backups": keep && Object.fromEntries(splitList(keep).map((part) => part.split("="))),
  };
}

function requireJob(id: string | undefined): Section {
  const job = backupJobs().find((one) => one.id === id);
  if (!job) throw new ParameterError({ id: `No such job '${id}'` });
  return job;
}

export const jobsView = (): object[] => backupJobs().map(view);
export const jobView = ({ id }: Values): object => view(requireJob(id));

export function deleteJob({ id }: Values): void {
  requireJob(id);
  changeBackupJobs((jobs) => jobs.filter((job) => job.id !== id));
}

export function updateJob({ id, ...given }: Values): void {
  if (!backupJobs().some((job) => job.id === id)) throw new Error("no such vzdump job");
  const dropped = given.vmid ? ["all", "exclude", "pool"] : given.all === "1" ? ["vmid", "pool"] : [];
  const changed = (values: Values): Values => ({
    ...Object.fromEntries(Object.entries(values).filter(([key]) => !dropped.includes(key))),
    ...given,
    ...(given.comment && { comment: encodeComment(given.comment) }),
  });
  changeBackupJobs((jobs) => jobs.map((job) => (job.id === id ? { ...job, values: changed(job.values) } : job)));
}
