import { ExitCode, HelperError, Redactor, safeText } from "../../errors";
import { attachToJob, jobFailure, runJob as runDetached } from "../../install";
import type { JobReport, JobTarget, JobWatcher } from "../../install";
import { secretsOf, stepsOf, type ContainerSpec } from "../../model";
import type { ActionOf, JobResult, Situation } from "../../plan";
import type { Container } from "../container/container";
import { ownerAdvice, resolverAdvice } from "./failure-advice";
import { jobFor } from "./job-tasks";

const targetOf = ({ shell, ctid, guard, op }: Container): JobTarget => ({
  ...{ shell, ctid, guard },
  ...{ logPath: op.logs.install, seconds: op.secondsLeft("install") },
});

function watcherOf({ op: { report, session } }: Container, spec: ContainerSpec): JobWatcher {
  const began = Date.now();
  let shown = { task: "", at: 0 };
  let lastLine = "";
  return {
    onProgress: (task, lines) => {
      const output = lines.filter((line) => !line.startsWith("[TASK] "));
      if (spec.settings.verbose && output.length > 0) report.info(safeText(output.join("\n")));
      if (task !== shown.task) lastLine = "";
      if (!lines.at(-1)?.startsWith("[TASK] ")) lastLine = output.at(-1)?.slice(0, 200) ?? lastLine;
      if (task === "" || (task === shown.task && Date.now() - shown.at < session.patience.heartbeat * 1000)) return;
      shown = { task, at: Date.now() };
      report.status(safeText(`${task} (${Math.round((Date.now() - began) / 1000)} s)${lastLine && `: ${lastLine}`}`));
    },
  };
}

async function resultOf(container: Container, spec: ContainerSpec, report: JobReport): Promise<JobResult> {
  const { op } = container;
  await container.reload();
  if (report.notice) op.report.info(safeText(report.notice));
  const result = { installed: report.installed !== undefined, failedTask: report.failed, pending: report.pending };
  const failure = jobFailure(report, {
    logPath: `${op.logs.install} on node ${container.guest.node}`,
    steps: stepsOf(spec),
  });
  if (!failure) return result;
  const advice =
    report.unresolved === undefined ? ownerAdvice(container, spec, report.tail) : await resolverAdvice(container);
  return {
    ...result,
    error: advice === undefined ? failure : failure.with({ remedy: `${advice}\n${failure.remedy ?? ""}` }),
  };
}

export async function awaitJob(container: Container, _: unknown, { desired: { spec } }: Situation): Promise<JobResult> {
  const report = await attachToJob(targetOf(container), watcherOf(container, spec));
  return report ? resultOf(container, spec, report) : {};
}

export async function runJob(
  container: Container,
  action: ActionOf<"runJob">,
  situation: Situation,
): Promise<JobResult> {
  const { op } = container;
  const { spec, stored } = situation.desired;
  const job = await jobFor(container, action.work, situation);
  const hidden = new Redactor([...secretsOf(spec), ...Object.values(stored?.captured ?? {})]).forms();
  const queue = op.session.queue("install", container.guest.node);
  op.report.status(queue.activeCount > 0 ? "waiting for its turn to install" : "installing");
  return queue(async () => {
    for (;;) {
      const report = await runDetached(job, hidden, targetOf(container), watcherOf(container, spec));
      // The driver looks at the record once more, under the container's lock.
      if (report?.tainted !== undefined && action.work.install?.ifBegun === "stop")
        throw new HelperError(ExitCode.temporary, "Another run has begun the installer meanwhile.", {
          phase: "install",
          remedy: "Run `pulumi up` again.",
        });
      const result = report ? await resultOf(container, spec, report) : await awaitJob(container, action, situation);
      if (report || result.error) return result;
    }
  });
}
