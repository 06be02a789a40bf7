import { ExitCode, HelperError, type Phase } from "../../errors";
import { stepFunction } from "./job-script";
import type { JobReport } from "./logs";
import type { Step } from "../tasks/steps";

export interface FailureContext {
  logPath: string;
  steps: readonly Step[];
}

/** A task's title is a thing, such as `step "web"`, or a doing, such as `writing files`. */
const asSubject = (title: string): string =>
  /^\w+ing\b/.test(title) ? title.replace(/^./, (letter) => letter.toUpperCase()) : `The ${title}`;

/** The error that a job's report stands for; nothing if the job succeeded. */
export function jobFailure(report: JobReport, { logPath, steps }: FailureContext): HelperError | undefined {
  if (report.status === 0) return undefined;
  const log = { logTail: report.tail, logPath };
  const task = asSubject(report.task ?? "install");
  if (report.status === undefined) {
    // The status is pct's own or a signal's, which would get a wrong label.
    return new HelperError(
      report.exit === 137 ? 137 : ExitCode.general,
      `${task} broke off: the container was stopped or restarted, or the job was killed.`,
      {
        ...log,
        phase: "install",
        remedy: "Run `pulumi up` again: it carries on from here. A step must not restart its own container.",
      },
    );
  }

  const step = steps.find((_, index) => stepFunction(index) === report.failed);
  const phase: Phase = step ? "step" : /^(updater|survey)/.test(report.failed ?? "") ? "update" : "install";
  const line = Number(report.line) || (step && lineOf(report.command, step));
  const place = {
    ...log,
    phase,
    line: line || undefined,
    command: report.command,
  };
  if (report.timedOut !== undefined) {
    const [limit, seconds] = report.timedOut.split(" ");
    const setting = limit === "job" ? "the resource's `customTimeouts`" : "its `timeoutSeconds`";
    return new HelperError(ExitCode.timeout, `${task} was ended after ${seconds} s.`, {
      ...place,
      remedy: step || limit === "job" ? `If it needs longer, raise ${setting}.` : undefined,
    });
  }
  return new HelperError(report.status, report.problem ?? `${task} failed.`, { ...place, remedy: report.remedy });
}

/** Bash tells no line when a script ends on a failed test or a signal. */
function lineOf(command: string | undefined, step: Step): number {
  return command ? step.run.split("\n").findLastIndex((line) => line.includes(command)) + 1 : 0;
}
