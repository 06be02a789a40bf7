import { Redactor, safeText, toHelperError } from "../errors";
import { attachToJob, guestSetupTask, installTasks, jobFailure, proxyEnv, runJob, updateTask } from "../install";
import type { GuestKey, Job, JobReport, JobTarget, JobWatcher } from "../install";
import { scriptsToRemember, scriptsToRun } from "../install/upstream";
import { isSecret, secretsOf, stepsOf, updateFingerprint } from "../model";
import type { ContainerSpec, InstallMemory } from "../model";
import { readHostFiles } from "../proxmox";
import { SETTING_KEYS, settingOf, type Settings } from "../settings";
import { ownerAdvice, resolverAdvice } from "./advice";
import type { Container } from "./container";
import { checkHealth } from "./health";
import { UpdateGuard } from "./update-guard";

/** What is due inside a container, beside an app that is not installed yet. */
export interface InsideWork {
  guestKeys?: readonly GuestKey[];
  /** Paths. */
  files?: readonly string[];
  steps?: boolean;
  update?: boolean;
}

/** Runs installers, updaters, steps and settings inside one container, and keeps `memory` true to what got done. */
export class Installation {
  /** Whether the installer itself has failed in this run, rather than something before it. */
  hasInstallerFailed = false;

  constructor(
    private readonly container: Container,
    private readonly spec: ContainerSpec,
    private readonly memory: InstallMemory,
    /** To be kept out of the log, beside the spec's own. */
    private readonly otherSecrets: readonly string[] = [],
  ) {}

  isDue({ guestKeys = [], files = [], steps, update }: InsideWork): boolean {
    return !this.memory.installed || guestKeys.length + files.length > 0 || steps === true || update === true;
  }

  /** Waits for a job that an earlier run left running, so that nothing is changed under it. */
  async attach(): Promise<void> {
    const report = await attachToJob(this.target(), this.watcher());
    if (!report) return;
    await this.container.reload();
    await this.collect(report);
  }

  /**
   * If an earlier run of the installer broke off, the result is `tainted`, and it runs again only with `rerun`.
   * The container must be running.
   */
  async run(work: InsideWork, rerun = false): Promise<{ tainted: boolean }> {
    const { container } = this;
    const job = await this.job(work, rerun);
    const queue = container.op.session.queue("install", container.guest.node);
    container.op.report.status(queue.activeCount > 0 ? "waiting for its turn to install" : "installing");
    const report = await queue(async () => {
      const finished = job.update ? await this.runUpdate(job, job.update.fingerprint) : await this.runAlone(job);
      await this.collect(finished);
      return finished;
    });
    return { tainted: report.tainted !== undefined };
  }

  /** The update counts as done once the health check behind it has passed. */
  private async runUpdate(job: Job, fingerprint: string): Promise<JobReport> {
    const { container, spec, memory } = this;
    const guard = new UpdateGuard(container, spec, memory.token);
    await guard.prepare();
    const report = await this.runAlone(job);
    // Where nothing hangs on the check that a failed step keeps from running, the step's failure is its own.
    const isStepsOwn = /^step/.test(report.failed ?? "") && !spec.healthCheck && spec.onUpdateFailure !== "rollback";
    try {
      if (!isStepsOwn) await this.collect(report).then(() => checkHealth(container, spec));
    } catch (thrown) {
      throw await guard.afterFailure(toHelperError(thrown, "update"));
    }
    await guard.release();
    // Noted last: if removing a snapshot failed, the next `up` comes back here. The container's record then keeps
    // the updater from running twice.
    memory.appliedUpdate = fingerprint;
    memory.scripts = scriptsToRemember(spec, memory.scripts);
    return report;
  }

  private async runAlone(job: Job): Promise<JobReport> {
    const hidden = new Redactor([...secretsOf(this.spec), ...this.otherSecrets]).forms();
    for (;;) {
      const report = await runJob(job, hidden, this.target(), this.watcher());
      if (report) return report;
      await this.attach();
    }
  }

  private async collect(report: JobReport): Promise<void> {
    const { spec, container } = this;
    if (report.installed !== undefined) this.memory.installed = true;
    if (report.installed !== undefined) this.memory.scripts = scriptsToRemember(spec, this.memory.scripts);
    if (report.notice) container.op.report.info(safeText(report.notice));
    const failure = jobFailure(report, {
      logPath: `${container.op.logs.install} on node ${container.guest.node}`,
      steps: stepsOf(spec),
    });
    this.hasInstallerFailed = report.failed === "installer";
    if (!failure) return;
    const advice =
      report.unresolved === undefined ? ownerAdvice(container, spec, report.tail) : await resolverAdvice(container);
    throw advice === undefined ? failure : failure.with({ remedy: `${advice}\n${failure.remedy ?? ""}` });
  }

  private async job({ guestKeys = [], files = [], steps, update }: InsideWork, rerun: boolean): Promise<Job> {
    const { spec, memory } = this;
    const { settings, app, __helper: meta } = spec;
    const needsScripts = !memory.installed || update;
    const needsHost = needsScripts || guestKeys.includes("timezone") || guestKeys.includes("inheritHostCa");
    const host = needsHost ? await readHostFiles(this.container.shell) : { timezone: "", authorities: {} };
    const timezone =
      settings.timezone === undefined || settings.timezone === "host" ? host.timezone : settings.timezone;
    const toRun = stepsOf(spec).map((step, index) => ({
      ...step,
      isSecret: isSecret(meta, "steps", String(index + 1), "run"),
    }));
    const job: Job = { recordId: memory.token, env: proxyEnv(settings), steps: steps ? toRun : undefined };
    job.files = Object.entries(spec.files ?? {})
      .filter(([path]) => files.includes(path))
      .map(([path, file]) => ({
        ...file,
        path,
        isSecret: isSecret(meta, "files", path, "content"),
        isHookSecret: isSecret(meta, "files", path, "onChange"),
      }));
    if (guestKeys.length > 0) job.setup = guestSetupTask(settings, guestKeys, { ...host, timezone });
    if (!needsScripts || app === undefined) return job;

    const { answers = {}, env = {}, acceptExternalInstaller = false } = spec;
    const request = {
      ...scriptsToRun(spec, memory.scripts),
      settings: this.wholeSettings(),
      timezone,
      answers,
      env,
      acceptExternalInstaller,
    };
    const ifBegun = spec.installedByHand ? "accept" : rerun ? "rerun" : "stop";
    if (!memory.installed) return { ...job, app: { ...(await installTasks(request)), ifBegun } };
    return {
      ...job,
      update: { task: await updateTask(request), fingerprint: updateFingerprint(spec, memory.token) ?? "" },
    };
  }

  /** Upstream's scripts read settings that an adopted container, or another resource's, does not name. */
  private wholeSettings(): Settings {
    const { config, ctid } = this.container.guest;
    const { ostype = "debian", cores, memory, unprivileged } = config.values;
    const actual = {
      os: ostype,
      ram: Number(memory ?? 512),
      unprivileged: unprivileged === "1",
      ...(cores && { cpu: Number(cores) }),
    };
    // Without a password upstream logs root in at the console, and another resource's container may well have one.
    const password = this.container.token === undefined ? { pw: "set elsewhere" } : {};
    const builtIn = Object.fromEntries(SETTING_KEYS.map((key) => [key, settingOf(key).default])) as Settings;
    return { ...builtIn, hostname: config.values.hostname ?? "", ...actual, ...password, ...this.spec.settings, ctid };
  }

  private target(): JobTarget {
    const { shell, ctid, guard, op } = this.container;
    return { shell, ctid, guard, logPath: op.logs.install, seconds: op.secondsLeft("install") };
  }

  private watcher(): JobWatcher {
    const { report, session } = this.container.op;
    const began = Date.now();
    let shown = { task: "", at: 0 };
    let lastLine = "";
    return {
      onProgress: (task, lines) => {
        const output = lines.filter((line) => !line.startsWith("[TASK] "));
        if (this.spec.settings.verbose && output.length > 0) report.info(safeText(output.join("\n")));
        if (task !== shown.task) lastLine = "";
        if (!lines.at(-1)?.startsWith("[TASK] ")) lastLine = output.at(-1)?.slice(0, 200) ?? lastLine;
        if (task === "" || (task === shown.task && Date.now() - shown.at < session.patience.heartbeat * 1000)) return;
        shown = { task, at: Date.now() };
        report.status(safeText(`${task} (${Math.round((Date.now() - began) / 1000)} s)${lastLine && `: ${lastLine}`}`));
      },
    };
  }
}
