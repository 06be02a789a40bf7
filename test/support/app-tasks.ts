// Runs the tasks of an app in a lab container with the real job runner, and without Pulumi.
import { randomUUID } from "node:crypto";
import { cpSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type AddonWish, localCatalog } from "../../provider/catalog";
import type { FolderSource } from "../../provider/catalog/sources/source";
import { installTasks, type Job, type JobReport, runJob, updateTask } from "../../provider/install";
import { addonTask, type AppRequest } from "../../provider/install/upstream";
import { resolveLayers, type Vars } from "../../provider/settings";
import type { Shell } from "../../provider/ssh";
import { fixture } from "./fake-github";
import * as lab from "./lab";

export type AppOptions = Partial<Pick<AppRequest, "answers" | "env" | "acceptExternalInstaller">> & { vars?: Vars };
export type AppRun = JobReport & { log: string };

const shell: Shell = {
  async run(script) {
    const { status, ...output } = lab.attempt(["bash", "-c", 'eval "$(cat)"'], { input: script });
    return { status: status ?? 1, ...output };
  },
};

export class AppRunner {
  constructor(
    readonly ctid: number,
    private readonly source: FolderSource,
  ) {}

  async install(slug: string, options: AppOptions = {}): Promise<AppRun> {
    return this.run({ app: { ...(await installTasks(this.request(slug, options))), ifBegun: "stop" } });
  }

  async update(slug: string, options: AppOptions = {}): Promise<AppRun> {
    return this.run({ update: { tasks: [await updateTask(this.request(slug, options))], fingerprint: "x" } });
  }

  async addon(action: "install" | "update", wish: AddonWish): Promise<AppRun> {
    return this.run({ chores: [(await addonTask(action, wish, this.request("quick", {})))!] });
  }

  private request(slug: string, { vars, ...options }: AppOptions): AppRequest {
    const projectDir = process.env.LAB_DIR!;
    const catalog = localCatalog(this.source, projectDir);
    const { settings } = resolveLayers({ name: slug, app: catalog.find(slug), vars, env: {}, projectDir });
    const defaults = { timezone: "Europe/Berlin", answers: {}, env: {}, acceptExternalInstaller: false };
    return { slug, location: catalog.location, settings, ...defaults, ...options };
  }

  private async run(work: Partial<Job>): Promise<AppRun> {
    const recordId = randomUUID();
    const target = { shell, ctid: this.ctid, logPath: `/var/log/apps/${recordId}.log`, guard: "", seconds: 600 };
    const report = await runJob({ recordId, env: {}, ...work }, [], target, { onProgress() {} });
    return { ...report!, log: lab.onNode(`cat ${target.logPath}`) };
  }
}

/** A copy of the fixture apps, to which a test adds its own. */
export class OwnApps {
  readonly dir = mkdtempSync(join(process.env.LAB_DIR!, "apps-"));

  constructor() {
    cpSync(fixture("apps-misc"), this.dir, { recursive: true });
  }

  read(path: string): string {
    return readFileSync(join(this.dir, path), "utf8");
  }

  /** The installer has `install` from line 9 on, the updater `update` from line 20 on; `closing` ends the ct/ script. */
  write(slug: string, { install = "", update = ":", afterBuild = "", closing = "" }): string {
    const header = this.read("ct/quick.sh")
      .replace('"Quick"', `"${slug}"`)
      .replace(/(?<=update_script\(\) \{\n)[^]*?(?=\n\}\n)/, () => update)
      .replace("\nbuild_container\n", (line) => `${line}${afterBuild}\n`);
    writeFileSync(join(this.dir, `ct/${slug}.sh`), `${header}${closing}\n`);
    const opening = this.read("install/quick-install.sh").split("\n").slice(0, 8).join("\n");
    writeFileSync(join(this.dir, `install/${slug}-install.sh`), `${opening}\n${install}\n`);
    return slug;
  }
}
