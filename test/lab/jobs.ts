// Backup jobs (jobs.cfg, and the older vzdump.cron) and replication jobs. The lab runs none of them.
// Call what changes them with the cluster lock.
import fs from "node:fs";
import { PVE } from "./cluster-files";
import { changeSections, readSections, type Section } from "./section-files";
import { readText, succeeds, waitUntil, writeAtomically } from "./system";

export const JOBS = `${PVE}/jobs.cfg`;
export const CRON = `${PVE}/vzdump.cron`;
export const REPLICATION = `${PVE}/replication.cfg`;
export const CRON_HEADER = `# cluster wide vzdump cron schedule
# Automatically generated file - do not edit

PATH="/usr/sbin:/usr/bin:/sbin:/bin"

`;

const without = (list: string, id: number, separator: string): string =>
  list
    .split(/[,;\s]+/)
    .filter((other) => other && other !== String(id))
    .join(separator);

function jobWithout({ values: { vmid, exclude, ...values }, ...job }: Section, id: number): Section[] {
  const [key, list] = vmid === undefined ? ["exclude", exclude ?? ""] : ["vmid", vmid];
  const rest = without(list, id, ",");
  if (key === "vmid" && !rest) return [];
  return [{ ...job, values: rest ? { ...values, [key]: rest } : values }];
}

function cronLineWithout(line: string, id: number): string[] {
  const [, start, ids, options] = /^(.* root #?vzdump )([\d ]+?)( --.*|)$/.exec(line) ?? [];
  if (ids) return without(ids, id, " ") ? [`${start}${without(ids, id, " ")}${options}`] : [];
  const exclusion = (_: string, list: string) => without(list, id, ",").replace(/^(?=.)/, " --exclude ");
  return [line.replace(/ --exclude '?([\d,]+)'?/, exclusion)];
}

/** Under the cluster file system's lock on jobs.cfg, which is a folder that only one can make. */
export function changeBackupJobs(change: (jobs: Section[]) => Section[]): void {
  const lock = `${PVE}/priv/lock/file-jobs_cfg`;
  fs.mkdirSync(`${PVE}/priv/lock`, { recursive: true });
  waitUntil("jobs.cfg is unlocked", () => succeeds("mkdir", [lock]));
  try {
    changeSections(JOBS, change);
  } finally {
    fs.rmdirSync(lock);
  }
}

/** A job that is left with no guest is deleted. */
export function removeFromBackupJobs(id: number): void {
  if (fs.existsSync(JOBS)) {
    changeBackupJobs((jobs) => jobs.flatMap((job) => (job.type === "vzdump" ? jobWithout(job, id) : job)));
  }
  writeAtomically(
    CRON,
    readText(CRON)
      .split("\n")
      .flatMap((line) => cronLineWithout(line, id))
      .join("\n"),
  );
}

const isFor = (id: number, job: Section): boolean => job.id.startsWith(`${id}-`);
export const replicationJobsOf = (id: number): Section[] => readSections(REPLICATION).filter((job) => isFor(id, job));

export function removeReplicationJobs(id: number): void {
  changeSections(REPLICATION, (jobs) => jobs.filter((job) => !isFor(id, job)));
}

/** A guest that moves to the node that it was replicated to is from then on replicated back. */
export function turnReplicationRound(id: number, from: string, to: string): void {
  if (!replicationJobsOf(id).some(({ values }) => values.target === to)) return;
  const turned = ({ values }: Section) => ({
    ...values,
    source: to,
    target: values.target === to ? from : values.target!,
  });
  changeSections(REPLICATION, (jobs) => jobs.map((job) => (isFor(id, job) ? { ...job, values: turned(job) } : job)));
}
