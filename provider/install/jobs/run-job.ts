import { randomBytes } from "node:crypto";
import { ExitCode, HelperError } from "../../errors";
import { commands, linesOf, openLog } from "../../proxmox";
import { command, shippedScript, type Shell } from "../../ssh";
import { jobScript, RECEIVER, type Job } from "./job-script";
import { parseReport, viewLog, type JobReport } from "./logs";

export interface LogTarget {
  shell: Shell;
  /** It is also the lock: one job writes to it at a time. */
  logPath: string;
  /** How long the whole job may take. */
  seconds: number;
}

export interface JobTarget extends LogTarget {
  ctid: number;
  /** Shell code that must pass before the job starts. */
  guard: string;
}

export interface JobWatcher {
  /** Called at every look while the job runs, with the output since the last. */
  onProgress(task: string, lines: string[]): void;
}

const POLL_SECONDS = 1;

/** Starts the job detached and waits for its end. Gives nothing if another job holds the log. */
export function runJob(
  job: Job,
  secrets: readonly string[],
  target: JobTarget,
  watcher: JobWatcher,
): Promise<JobReport | undefined> {
  const argv = commands.execArgv(target.ctid, "sh", "-c", RECEIVER);
  const input = (nonce: string): string => jobScript(job, nonce, target.seconds);
  return runDetached({ argv, input, secrets, guard: target.guard }, target, watcher);
}

interface Detached {
  argv: string[];
  /** What the command reads. Its lines that start with the nonce make the report. */
  input(nonce: string): string;
  secrets: readonly string[];
  guard?: string;
}

/** As `runJob`, for any command on the node. */
export async function runDetached(
  { argv, secrets, guard = "", ...given }: Detached,
  target: LogTarget,
  watcher: JobWatcher,
): Promise<JobReport | undefined> {
  const nonce = randomBytes(12).toString("hex");
  // The runner drops a NUL from the output too, before it looks for secrets.
  const hidden = secrets.map((secret) => secret.replaceAll("\0", "")).filter(Boolean);
  const input = [...hidden, "", given.input(nonce)].join("\0");
  const runner = command("perl", "-e", shippedScript("install/jobs/runner.pl"), target.logPath, nonce, ...argv);
  // printf is built into bash, so the job shows in no process list and rests in no file.
  const script = `${guard}\n${openLog(target.logPath)}\nstat -c %s "$log"\nprintf %s ${Buffer.from(input).toString("base64")} | base64 -d | ${runner} 9>&-`;
  const { stdout, stderr } = await target.shell.run(script, { label: "start the install", sensitive: true });
  const [size, answer] = linesOf(stdout);
  if (answer === "busy") return undefined;
  if (answer === "started") return watch(target, watcher, Number(size));
  throw new HelperError(ExitCode.systemFault, "The install could not be started on the node.", {
    phase: "install",
    logTail: linesOf(stdout + stderr),
    remedy: "Mend what the log names, then run `pulumi up` again.",
  });
}

/** Waits for a job that an earlier run left behind. Gives nothing if none is running. */
export async function attachToJob(target: LogTarget, watcher: JobWatcher): Promise<JobReport | undefined> {
  const { running, size } = await viewLog(target.shell, target.logPath, 0, 0, 0);
  return running ? watch(target, watcher, size) : undefined;
}

async function watch(target: LogTarget, watcher: JobWatcher, offset: number): Promise<JobReport> {
  // The job ends itself at its limit; this is for one that an earlier run started with a longer one.
  const deadline = Date.now() + (target.seconds + 10) * 1000;
  while (Date.now() < deadline) {
    const view = await viewLog(target.shell, target.logPath, offset, POLL_SECONDS);
    watcher.onProgress(
      view.task,
      linesOf(view.text).filter((line) => !/^\[(JOB|END)\] /.test(line)),
    );
    if (!view.running) {
      const report = parseReport(view.text);
      // The log's end may have been written before `offset`, so anything but a success takes another look.
      return report.status === 0 ? report : parseReport((await viewLog(target.shell, target.logPath, 0, 0)).text);
    }
    offset = view.size;
  }
  throw new HelperError(ExitCode.timeout, "The time limit ran out while an install was still running.", {
    phase: "install",
    logPath: target.logPath,
    remedy: "It goes on on the node. Run `pulumi up` again to wait for it.",
  });
}
