import { ExitCode, HelperError, Redactor, safeText } from "../../errors";
import {
  attachToJob,
  guestSetupTask,
  installTasks,
  jobFailure,
  proxyEnv,
  runJob as runDetached,
  updateTask,
} from "../../install";
import type { Job, JobReport, JobTarget, JobWatcher } from "../../install";
import { scriptsToRun } from "../../install/upstream";
import { isSecret, secretsOf, stepsOf, type ContainerSpec } from "../../model";
import type { ActionOf, JobResult, Situation } from "../../plan";
import { readHostFiles } from "../../proxmox";
import { SETTING_KEYS, settingOf, type Settings } from "../../settings";
import type { Container } from "../container/container";
import { ownerAdvice, resolverAdvice } from "./failure-advice";

/** Upstream's scripts read settings that an adopted container, or another resource's, does not name. */
function wholeSettings({ guest: { config, ctid }, token }: Container, spec: ContainerSpec): Settings {
  const { ostype = "debian", cores, memory, unprivileged } = config.values;
  const actual = {
    os: ostype,
    ram: Number(memory ?? 512),
    unprivileged: unprivileged === "1",
    ...(cores && { cpu: Number(cores) }),
  };
  // Without a password upstream logs root in at the console, and another resource's container may well have one.
  const password = token === undefined ? { pw: "set elsewhere" } : {};
  const builtIn = Object.fromEntries(SETTING_KEYS.map((key) => [key, settingOf(key).default])) as Settings;
  return { ...builtIn, hostname: config.values.hostname ?? "", ...actual, ...password, ...spec.settings, ctid };
}

async function jobFor(
  container: Container,
  { work }: ActionOf<"runJob">,
  { desired: { spec }, memory }: Situation,
): Promise<Job> {
  const { guestKeys, files, steps, install, update, stamps } = work;
  const { settings, app, __helper: meta } = spec;
  const needsHost = install || update || guestKeys.includes("timezone") || guestKeys.includes("inheritHostCa");
  const host = needsHost ? await readHostFiles(container.shell) : { timezone: "", authorities: {} };
  const timezone = settings.timezone === undefined || settings.timezone === "host" ? host.timezone : settings.timezone;
  const toRun = stepsOf(spec).map((step, index) => ({
    ...step,
    isSecret: isSecret(meta, "steps", String(index + 1), "run"),
  }));
  const job: Job = { recordId: memory.token, env: proxyEnv(settings), steps: steps ? toRun : undefined, stamps };
  job.files = Object.entries(spec.files ?? {})
    .filter(([path]) => files.includes(path))
    .map(([path, file]) => ({
      ...file,
      path,
      isSecret: isSecret(meta, "files", path, "content"),
      isHookSecret: isSecret(meta, "files", path, "onChange"),
    }));
  if (guestKeys.length > 0) job.setup = guestSetupTask(settings, guestKeys, { ...host, timezone });
  if (!(install ?? update) || app === undefined) return job;

  const { answers = {}, env = {}, acceptExternalInstaller = false } = spec;
  const request = {
    ...scriptsToRun(spec, memory.scripts),
    settings: wholeSettings(container, spec),
    timezone,
    answers,
    env,
    acceptExternalInstaller,
  };
  if (install) return { ...job, app: { ...(await installTasks(request)), ...install } };
  return { ...job, update: update && { ...update, task: await updateTask(request) } };
}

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
  const result = { installed: report.installed !== undefined, failedTask: report.failed };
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
  const job = await jobFor(container, action, situation);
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
