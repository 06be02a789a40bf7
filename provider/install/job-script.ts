import { quote, shippedScript } from "../ssh";
import { filesTask, hookTasks, type FileToWrite } from "./files";
import { fingerprint } from "./fingerprint";
import { exportLines } from "./guest-setup";
import { packageListTask, stepEssence, stepTask, usesApt, type StepToRun } from "./steps";
import type { Task } from "./task";

/** What to do where an earlier run of the installer broke off: nothing, run it again, or take it as finished. */
export type IfBegun = "stop" | "rerun" | "accept";

/** Everything that one run has to do inside a container, in this order. */
export interface Job {
  /** Names the container's record of what is done. */
  recordId: string;
  /** For the job's own needs and for steps: the proxy, if there is one. */
  env: Record<string, string>;
  setup?: Task;
  /** Of which no record is kept. */
  chores?: readonly Task[];
  app?: { prepare: Task; install: Task; ifBegun: IfBegun };
  update?: { task: Task; fingerprint: string };
  files?: readonly FileToWrite[];
  steps?: readonly StepToRun[];
}

const RECORDS = "/var/lib/helper-container";
const STEP_ENV = { DEBIAN_FRONTEND: "noninteractive", LANG: "C.UTF-8" };

/** What runs first inside. The job arrives on standard input and rests in memory only, since it holds secrets. */
export const RECEIVER = `umask 077; job=$(mktemp -d /run/helper-container.XXXXXX) || exit
trap 'rm -rf "$job"' EXIT; trap 'exit 143' HUP PIPE TERM
cat >"$job/job" && sh "$job/job" </dev/null`;

// Alpine has no bash at first, so these lines are plain sh.
const SWITCH_TO_BASH = `if [ -z "$HELPER_IN_BASH" ]; then
  command -v bash >/dev/null || apk add --no-cache bash || exit
  HELPER_IN_BASH=1 exec bash "$0"
fi
unset HELPER_IN_BASH`;

/** The name by which the job's report tells which step failed. */
export const stepFunction = (index: number): string => `step_${index}`;

export function jobScript(job: Job, nonce: string, seconds: number): string {
  const definitions: string[] = [];
  const define = (name: string, task: Task): string => {
    const files = Object.entries({ ...task.files, script: task.script });
    definitions.push(`${name}() {
title=${quote(task.title)} seconds=${Math.ceil(task.timeoutSeconds)}
${files.map(([path, text]) => `put ${quote(path)} ${quote(text)}`).join("\n")}
task_env() {\n:\n${exportLines(task.env)}}
}`);
    return name;
  };

  const calls: string[] = [];
  if (job.setup) calls.push(`run_task ${define("setup", job.setup)}`);
  for (const [index, task] of job.chores?.entries() ?? []) calls.push(`run_task ${define(`chore_${index}`, task)}`);
  if (job.app) {
    const { prepare, install, ifBegun } = job.app;
    calls.push(`install_app ${define("prepare", prepare)} ${define("installer", install)} ${ifBegun}`);
  }
  if (job.update) calls.push(`update_app ${define("updater", job.update.task)} ${job.update.fingerprint}`);
  const [record, env] = [`${RECORDS}/${job.recordId}`, { ...STEP_ENV, ...job.env }];
  if (job.files?.length) {
    calls.push(`run_task ${define("files", filesTask(job.files, record))}`);
    for (const [index, { task, notes }] of hookTasks(job.files, env).entries())
      calls.push(`on_change ${define(`hook_${index}`, task)} ${notes.join(" ")}`);
  }
  if (job.steps) {
    const packageLists = define("package_lists", packageListTask(env));
    let chain = job.recordId;
    for (const [index, step] of job.steps.entries()) {
      chain = fingerprint(chain, stepEssence(step));
      calls.push(
        `step ${define(stepFunction(index), stepTask(step, env))} ${chain} ${usesApt(step) ? packageLists : ""}`,
      );
    }
    calls.push("end_of_steps");
  }
  return [
    exportLines(job.env),
    SWITCH_TO_BASH,
    `nonce=${nonce} record=${quote(record)} job_seconds=${Math.ceil(seconds)}`,
    shippedScript("install/driver.sh"),
    ...definitions,
    ...calls,
    "report status 0\n",
  ].join("\n");
}
