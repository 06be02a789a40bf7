// From what was found of a container to its problems, each with what to do. Pure.
import { ExitCode } from "../../../errors";
import { nextRun } from "../../../model/calendar-event";
import { remedies } from "../../../proxmox/guest/vital-signs";
import { quote } from "../../../ssh";
import type { Findings } from "./examine";

const FULL_PERCENT = 90;
const HOUR = 3600;

/** Spells a command for the stack and the container that are meant. */
export interface Commands {
  pulumi(rest: string): string;
  helper(verb: string, rest?: string): string;
}

export const commandsFor = (name: string, stack?: string): Commands => {
  const option = stack === undefined ? "" : ` --stack ${quote(stack)}`;
  return {
    pulumi: (rest) => `pulumi ${rest}${option}`,
    helper: (verb, rest) => `npx helper-container ${verb} ${quote(name)}${option}${rest ? ` ${rest}` : ""}`,
  };
};

type Rule = (findings: Findings, run: Commands) => string | string[] | false | undefined;

function isLockInUse({ found: { guest }, activity }: Findings): boolean {
  const { lock } = guest.config.current;
  if (lock === undefined) return false;
  const isOfBackup = ["backup", "snapshot", "snapshot-delete"].includes(lock);
  return !activity || activity.busy.has(guest.ctid) || (isOfBackup && activity.isBackingUp);
}

const runState: Rule = (findings, run) => {
  const { found, subject, inside } = findings;
  const { ctid, node } = found.guest;
  // What makes the container of a HelperInstall also says whether it is to run.
  const shouldRun =
    subject.state && !subject.isInstall
      ? (subject.spec.__helper.startedBeforeDrift ?? subject.spec.started) !== false
      : undefined;
  // A backup or a snapshot that is under way may stop or freeze it.
  if (isLockInUse(findings)) return undefined;
  if (found.is === "stopped")
    return shouldRun && `It is stopped, and should run. Start it: ${run.pulumi("up --refresh")}`;
  if (found.is === "frozen") return `It is frozen. Thaw it, on node ${node}: ${remedies.thaw(ctid)}`;
  if (!inside) return `It does not answer. Check its load, or restart it on node ${node}: ${remedies.restart(ctid)}`;
  return shouldRun === false && `It runs, and should be stopped. Stop it: ${run.pulumi("up --refresh")}`;
};

const firstUp: Rule = ({ subject: { state } }, run) =>
  state?.__state.unfinished.includes("install") && `Its first \`up\` did not finish. See why: ${run.helper("logs")}`;

const health: Rule = ({ health }, run) => health?.failure && `${health.failure} See: ${run.helper("logs", "--app")}`;

const disks: Rule = ({ inside }) =>
  inside?.disks
    .filter(({ percent }) => percent > FULL_PERCENT)
    .map(({ path, percent }) => {
      const setting = path === "/" ? "`disk` in `vars`" : "its `size` in `mounts`";
      return `The disk at ${path} is ${percent} % full. Free some space, or raise ${setting}.`;
    });

const staleLock: Rule = (findings) => {
  const { ctid, node, config } = findings.found.guest;
  const { lock } = config.current;
  if (lock === undefined || isLockInUse(findings)) return undefined;
  return `It has a stale lock (${lock}), which no task holds. On node ${node}: ${remedies.unlock(ctid, lock)}`;
};

const halfUpdate: Rule = ({ inside, subject }, run) => {
  const { halfUpdate, halfPatch } = subject.state?.__state ?? {};
  const { updating, patching } = inside?.record ?? { updating: halfUpdate, patching: halfPatch };
  const work = updating ? "An update" : patching && "A system update";
  return work && `${work} is half done. Unless it is running now, finish it: ${run.pulumi("up --refresh")}`;
};

/** A day and a time on the node's clock. */
const nodeTime = (seconds: number, utcOffsetSeconds: number): string =>
  new Date((seconds + utcOffsetSeconds) * 1000).toISOString().slice(0, 16).replace("T", " ");

const missedBackup: Rule = ({ subject: { spec, ctid, changed }, backups, activity, found }) => {
  const { backupSchedule: schedule, backupTo } = spec;
  if (!schedule || backupTo === undefined) return undefined;
  const onStorage = backups?.newest.get(backupTo);
  if (!backups || !onStorage)
    return `Its backups on ${backupTo} cannot be listed. Check that storage on node ${found.guest.node}.`;
  const { now, utcOffsetSeconds, jobsEdited } = backups;
  // Nothing notes when a schedule began. Each of these is at or after that moment, so neither raises a false alarm.
  const began = Math.min(changed ?? now, jobsEdited ?? now);
  const due = nextRun(schedule.at, Math.max(began, onStorage.get(ctid) ?? 0), utcOffsetSeconds);
  // A job takes its containers in turn.
  const grace = activity?.isBackingUp ? 24 * HOUR : HOUR;
  if (due === undefined || now <= due + grace) return undefined;
  return `It missed its backup of ${nodeTime(due, utcOffsetSeconds)}. See the vzdump tasks of node ${found.guest.node}.`;
};

const binds: Rule = ({ bindProblem, found }) => {
  if (bindProblem?.code !== ExitCode.storageOffline)
    return bindProblem && `${bindProblem.problem} ${bindProblem.remedy}`;
  // A container keeps the empty folder that it was started with.
  const then = found.is === "stopped" ? "." : `, then: ${remedies.restart(found.guest.ctid)}`;
  return `${bindProblem.problem.replace(/(?<= on node \S+\.) .*/, "")} Mount it${then}`;
};

const RULES = [runState, firstUp, health, disks, staleLock, halfUpdate, missedBackup, binds];

export const problemsOf = (findings: Findings, run: Commands): string[] =>
  RULES.flatMap((rule) => rule(findings, run) || []);
