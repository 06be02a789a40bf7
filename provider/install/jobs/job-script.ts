import { command, quote, shippedScript } from "../../ssh";
import { filesTask, hookTasks, type FileToWrite } from "../tasks/files";
import { exportLines } from "../tasks/guest-setup";
import { recordFolder, stepFingerprints, type InsideRecord } from "../record";
import { packageListTask, stepTask, usesApt, type StepToRun } from "../tasks/steps";
import type { Task } from "../tasks/task";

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
  /** Looks at what a patch or an upgrade would do. */
  survey?: Task;
  /** `byHand` and `update` go into the record with the installer's begin and end. */
  app?: { prepare: Task; install: Task; ifBegun: IfBegun; byHand?: string; update?: string };
  /** A patch or an upgrade. `patching` goes into the record, unless an earlier one has not passed either. */
  system?: { tasks: readonly Task[]; patching?: InsideRecord["patching"] };
  /** The app's updater and then its add-ons'. `updating` goes into the record as `patching` does. */
  update?: { tasks: readonly Task[]; fingerprint: string; updating?: InsideRecord["updating"] };
  /** Those to install, by name. */
  addons?: { prepare: Task; tasks: ReadonlyMap<string, Task> };
  /** For the record: that of `files` once they are written, the others after `setup`. */
  stamps?: Record<string, string>;
  files?: readonly FileToWrite[];
  steps?: readonly StepToRun[];
}

// dpkg would ask what to do with a config file that `files` wrote before its package came. The rest are its defaults.
const STEP_ENV = { DEBIAN_FRONTEND: "noninteractive", DPKG_FORCE: "confold,security-mac,downgrade", LANG: "C.UTF-8" };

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
title=${quote(task.title)} seconds=${Math.ceil(task.timeoutSeconds)} uses_apt=${task.usesApt ? "yes" : ""}
${files.map(([path, text]) => `put ${quote(path)} ${quote(text)}`).join("\n")}
task_env() {\n:\n${exportLines(task.env)}}
}`);
    return name;
  };

  // Upstream's scripts all call apt.
  const upstream = (name: string, task: Task): string => define(name, { ...task, usesApt: true });
  const begin = (fact: string, half: InsideRecord["updating"]): string =>
    command("begin", fact, [half?.from, half?.wayBack].filter(Boolean).join(" "));

  const { files: filesStamp, ...stamps } = job.stamps ?? {};
  const stamp = (name: string, text: string): string => command("remember", `stamp.${name}`, text);
  const calls: string[] = [];
  if (job.setup) calls.push(`run_task ${define("setup", job.setup)}`);
  calls.push(...Object.entries(stamps).map(([name, text]) => stamp(name, text)));
  for (const [index, task] of job.chores?.entries() ?? []) calls.push(`run_task ${define(`chore_${index}`, task)}`);
  if (job.survey) calls.push(`run_task ${define("survey", job.survey)}`);
  if (job.app) {
    const { prepare, install, ifBegun, byHand = "", update = "" } = job.app;
    calls.push(
      command("install_app", upstream("prepare", prepare), upstream("installer", install), ifBegun, byHand, update),
    );
  }
  if (job.system) {
    const tasks = job.system.tasks.map((task, index) => `run_task ${define(`updater_of_system_${index}`, task)}`);
    calls.push(begin("patching", job.system.patching), ...tasks);
  }
  if (job.update) {
    const tasks = job.update.tasks.map((task, index) => upstream(`updater_${index}`, task));
    calls.push(begin("updating", job.update.updating), command("update_app", job.update.fingerprint, ...tasks));
  }
  if (job.addons) {
    calls.push(`run_task ${upstream("prepare_addons", job.addons.prepare)}`);
    for (const [index, [name, task]] of [...job.addons.tasks].entries())
      calls.push(command("install_addon", name, upstream(`addon_${index}`, task)));
  }

  const [record, env] = [recordFolder(job.recordId), { ...STEP_ENV, ...job.env }];
  const fileCalls = job.files?.length
    ? [
        `run_task ${define("files", filesTask(job.files, record))}`,
        ...(filesStamp ? [stamp("files", filesStamp)] : []),
        ...hookTasks(job.files, env).map(
          ({ task, notes }, index) => `on_change ${define(`hook_${index}`, task)} ${notes.join(" ")}`,
        ),
      ]
    : [];
  const chain = stepFingerprints(job.recordId, job.steps ?? []);
  calls.push(`write_files() {\n:\n${fileCalls.join("\n")}\n}`, command("files_before_steps", chain.join(" ")));
  if (job.steps) {
    const packageLists = define("package_lists", packageListTask(env));
    for (const [index, step] of job.steps.entries()) {
      const task = define(stepFunction(index), stepTask(step, env));
      calls.push(`step ${task} ${chain[index]} ${usesApt(step) ? packageLists : ""}`);
    }
    calls.push("end_of_steps");
  }
  return [
    exportLines(job.env),
    SWITCH_TO_BASH,
    `nonce=${nonce} record=${quote(record)} job_seconds=${Math.ceil(seconds)}`,
    shippedScript("install/jobs/driver.sh"),
    ...definitions,
    ...calls,
    'sync -f "$record" || fail 74',
    "report status 0\n",
  ].join("\n");
}
