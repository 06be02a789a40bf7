import { ExitCode, HelperError, Redactor, safeText } from "../errors";
import { attachToJob, guestSetupTask, installTasks, jobFailure, proxyEnv, runJob, updateTask } from "../install";
import type { GuestKey, Job, JobReport, JobTarget, JobWatcher } from "../install";
import { isSecret, secretsOf, stepsOf, updateFingerprint, type InstallMemory, type InstallSpec } from "../model";
import { commands, readHostFiles } from "../proxmox";
import { SETTING_KEYS, settingOf, type Settings } from "../settings";
import type { Container } from "./container";

/** What is due inside a container, beside an app that is not installed yet. */
export interface InsideWork {
  guestKeys?: readonly GuestKey[];
  steps?: boolean;
  update?: boolean;
}

/** Runs installers, updaters, steps and settings inside one container, and keeps `memory` true to what got done. */
export class Installation {
  constructor(
    private readonly container: Container,
    private readonly spec: InstallSpec,
    private readonly memory: InstallMemory,
  ) {}

  isDue({ guestKeys = [], steps, update }: InsideWork): boolean {
    return !this.memory.installed || guestKeys.length > 0 || steps === true || update === true;
  }

  /** Waits for a job that an earlier run left running, so that nothing is changed under it. */
  async attach(): Promise<void> {
    const report = await attachToJob(this.target(), this.watcher());
    if (!report) return;
    await this.container.reload();
    this.collect(report);
  }

  /**
   * If an earlier run of the installer broke off, the result is `tainted`, and it runs again only with `rerun`.
   * The container must be running.
   */
  async run(work: InsideWork, rerun = false): Promise<{ tainted: boolean }> {
    const { container, memory } = this;
    const job = await this.job(work, rerun);
    const queue = container.op.session.queue("install", container.guest.node);
    container.op.report.status(queue.activeCount > 0 ? "waiting for its turn to install" : "installing");
    const report = await queue(async () => {
      const snapshot = job.update && (await this.snapshot(`helper-update-${job.update.fingerprint.slice(0, 12)}`));
      const finished = await this.runAlone(job);
      const isUpdated = finished.status === 0 || /^step/.test(finished.failed ?? "");
      if (snapshot !== undefined && isUpdated) await this.dropSnapshot(snapshot);
      // Noted last: if removing the snapshot failed, the next `up` comes back here. The container's record then keeps
      // the updater from running twice.
      if (job.update && isUpdated) memory.appliedUpdate = job.update.fingerprint;
      this.collect(finished, isUpdated ? undefined : snapshot);
      return finished;
    });
    return { tainted: report.tainted !== undefined };
  }

  /** Takes a snapshot and gives its name; nothing where Proxmox can take none. One left by a failed try is used again. */
  async snapshot(name: string): Promise<string | undefined> {
    const { container } = this;
    const outcome = await container.attempt(({ ctid, config }) =>
      config.snapshots.includes(name) ? undefined : commands.snapshot(ctid, name),
    );
    if (!outcome || (await container.reload()).config.snapshots.includes(name)) return name;
    if (outcome.failure !== "noSnapshots")
      throw outcome.toError("The snapshot failed, so nothing was run", ExitCode.snapshot);
    container.op.report.warn("Going on without a snapshot: the storage has none, or there is a bind mount.");
    return undefined;
  }

  dropSnapshot(name: string): Promise<void> {
    return this.container.change(({ ctid, config }) =>
      config.snapshots.includes(name) ? commands.deleteSnapshot(ctid, name) : undefined,
    );
  }

  withRollback(error: HelperError, snapshot: string): HelperError {
    const { ctid, node } = this.container.guest;
    const remedy = `${error.remedy ?? ""}\nA snapshot from before was kept. To go back, run on node ${node}: ${commands.rollbackHint(ctid, snapshot)}`;
    return error.with({ remedy });
  }

  private async runAlone(job: Job): Promise<JobReport> {
    const redactor = new Redactor();
    for (const secret of secretsOf(this.spec)) redactor.add(secret);
    for (;;) {
      const report = await runJob(job, redactor.forms(), this.target(), this.watcher());
      if (report) return report;
      await this.attach();
    }
  }

  private collect(report: JobReport, snapshot?: string): void {
    const { spec, container } = this;
    if (report.installed !== undefined) this.memory.installed = true;
    const failure = jobFailure(report, {
      logPath: `${container.op.logs.install} on node ${container.guest.node}`,
      steps: stepsOf(spec),
    });
    if (failure) throw snapshot === undefined ? failure : this.withRollback(failure, snapshot);
  }

  private async job({ guestKeys = [], steps, update }: InsideWork, rerun: boolean): Promise<Job> {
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
    if (guestKeys.length > 0) job.setup = guestSetupTask(settings, guestKeys, { ...host, timezone });
    if (!needsScripts || app === undefined) return job;

    if (!meta.location) {
      throw new HelperError(ExitCode.missingInput, `The scripts of ${app} are not in its source.`, {
        phase: "source",
        remedy: "Set `source` to a commit that has them.",
      });
    }
    const { answers = {}, env = {}, acceptExternalInstaller = false } = spec;
    const request = {
      slug: app,
      location: meta.location,
      settings: this.wholeSettings(),
      timezone,
      answers,
      env,
      acceptExternalInstaller,
    };
    if (!memory.installed) return { ...job, app: { ...(await installTasks(request)), rerun } };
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
