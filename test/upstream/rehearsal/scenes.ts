// One app's installer or updater on the stage: in our real job script, or as upstream itself runs it.
import { type App, type Catalog, openScripts } from "../../../provider/catalog";
import { headerPath, installerPath } from "../../../provider/catalog/apps/app";
import { installTasks, type Job, updateTask } from "../../../provider/install";
import { jobScript, RECEIVER } from "../../../provider/install/jobs/job-script";
import type { Task } from "../../../provider/install/tasks/task";
import type { AppRequest } from "../../../provider/install/upstream";
import { scriptEnvironment } from "../../../provider/install/upstream/environment";
import { resolveLayers, type Settings } from "../../../provider/settings";
import { command, quote } from "../../../provider/ssh";
import { answersFor } from "./answers";
import { play, type Played, writeFile } from "./stage";

const NONCE = "job-report";
/** Only for a script that hangs. */
const JOB_SECONDS = 1800;

export interface Scene {
  /** The scenes on whose result it starts, the latest first. */
  after?: string[];
  /** The major number of every repository's latest release. */
  latest: number;
  githubStatus?: number;
  appversion?: string;
  isUnanswered?: boolean;
}

export interface Outcome extends Played {
  report: Record<string, string>;
}

/** The library with its set-up of Node, PHP, databases and the like left out. It fetches releases, Meilisearch's too. */
function stubbed(path: string, text: string): string {
  const tools = /^(?:misc\/tools|lib\/\w+)\.func$/.test(path)
    ? text.match(/^(?:function )?setup_\w+(?<!_db|_meilisearch) ?\(\)/gm)
    : [];
  return [text, ...(tools ?? []).map((head) => `${head} { :; }`), "source /usr/lib/rehearsal.sh\n"].join("\n");
}

export function withStubs(task: Task): Task {
  const files = Object.entries(task.files ?? {}).map(([path, text]) => {
    const [, name] = /\/(?:upstream|addons\/[^/]+)\/(.*\.func)$/.exec(path) ?? [];
    // Our own last line stays last, as it is in a container.
    const end = text.lastIndexOf("\nsource ");
    if (path === "node-stand-in.sh") return [path, stubbed(path, text)];
    return [path, name ? stubbed(name, text.slice(0, end)) + text.slice(end) : text];
  });
  return { ...task, files: Object.fromEntries(files) };
}

export async function playJob(layers: string[], work: Partial<Job>, before: string[]): Promise<Outcome> {
  const script = jobScript({ recordId: "rehearsal", env: {}, ...work }, NONCE, JOB_SECONDS);
  const feed = `${command("sh", "-c", RECEIVER)} <<'END OF JOB'\n${script}\nEND OF JOB`;
  const played = await play(layers, ...before, feed);
  const lines = [...played.log.matchAll(new RegExp(`^${NONCE} (\\w+)=(.*)`, "gm"))];
  return { ...played, report: Object.fromEntries(lines.map(([, key, value]) => [key, value])) };
}

/** What the stubs answer, and the system that the container is to have. Its tools stay Debian's. */
export function setting(scene: Scene, { os, version }: Settings): string[] {
  return [
    `echo ${scene.latest} >/run/latest; echo ${scene.githubStatus ?? 200} >/run/status; echo app >/run/wanted`,
    `sed -i 's/^ID=.*/ID=${os}/; s/^VERSION_ID=.*/VERSION_ID="${version}"/' /usr/lib/os-release`,
    os === "alpine" ? `echo ${version} >/etc/alpine-release` : "",
  ];
}

export class Scenes {
  constructor(
    private readonly catalog: Catalog,
    private readonly app: App,
  ) {}

  async install(name: string, scene: Scene): Promise<Outcome> {
    const { prepare, install } = await installTasks(this.request(scene));
    return this.runJob(name, scene, { app: { prepare, install: withStubs(install), ifBegun: "stop" } });
  }

  async update(name: string, scene: Scene): Promise<Outcome> {
    const task = withStubs(await updateTask({ ...this.request(scene), env: { var_cpu: "1", var_ram: "512" } }));
    return this.runJob(name, scene, { update: { tasks: [task], fingerprint: name } }, await this.tracesOfPackages());
  }

  /** With none of our shell code: the library's text in a variable, and the answers of `ours` on standard input. */
  async installAsUpstream(name: string, scene: Scene, ours: Outcome): Promise<Played> {
    const { app } = this;
    const request = this.request(scene);
    const { install } = await installTasks(request);
    const scripts = await openScripts(this.catalog.location);
    const library = await scripts.library(app);
    const files = Object.keys(install.files ?? {}).flatMap((file) => {
      const [, path] = /\/upstream\/(.*)$/.exec(file) ?? [];
      const text = path && (library.read(path) ?? scripts.tree.read(path));
      if (!text) return [];
      return writeFile(`/run/upstream/${path}`, path.endsWith(".func") ? stubbed(path, text) : text);
    });
    const typed = [...ours.log.matchAll(/^(?:Agreed to the third|Asked (.*): answered)/gm)].map(([, asked]) =>
      asked === undefined ? "y" : (Object.entries(request.answers).find(([key]) => asked.includes(key))?.[1] ?? ""),
    );
    const env = { ...scriptEnvironment(app, request), HOME: "/root", USER: "root", SESSION_ID: "1", RANDOM_UUID: "" };
    return play(
      this.layers(name, scene),
      ...this.setting(scene),
      ...files,
      writeFile("/run/typed", typed.map((answer) => `${answer}\n`).join("")),
      command("export", ...Object.entries(env).map(([key, value]) => `${key}=${value}`)),
      `export FUNCTIONS_FILE_PATH=$(</run/upstream/${install.env.HELPER_LIBRARY})`,
      `cd /root && timeout ${JOB_SECONDS} bash /run/upstream/${quote(installerPath(app.nsapp))} </run/typed`,
    );
  }

  private runJob(name: string, scene: Scene, work: Partial<Job>, before: string[] = []): Promise<Outcome> {
    return playJob(this.layers(name, scene), work, [...this.setting(scene), ...before]);
  }

  private request({ appversion, isUnanswered }: Scene): AppRequest {
    const { app, catalog } = this;
    const vars = { appversion, ctid: 100 };
    const { settings } = resolveLayers({ name: app.slug, app, vars, env: {}, projectDir: process.env.LAB_DIR! });
    const answers = isUnanswered ? {} : answersFor(catalog.questions(app));
    return {
      slug: app.slug,
      location: catalog.location,
      settings,
      timezone: "UTC",
      answers,
      env: {},
      acceptExternalInstaller: true,
    };
  }

  private layers(name: string, { after = [] }: Scene): string[] {
    return [name, ...after].map((layer) => `${this.app.slug}/${layer}`);
  }

  private setting(scene: Scene): string[] {
    return setting(scene, this.request(scene).settings);
  }

  /** Makes the file, folder or program by which the updater knows that the app is installed, since no package did. */
  private async tracesOfPackages(): Promise<string[]> {
    const header = (await openScripts(this.catalog.location)).tree.read(headerPath(this.app.slug)) ?? "";
    const guards = (header.match(/^\s*if .*\n\s*msg_error .*(?:found|not installed)/gim) ?? []).join("\n");
    return [
      ...[...guards.matchAll(/! (?:\[\[? )?-([dfxe]) "?([/~][\w./@-]+)/g)].map(([, kind, path]) =>
        kind === "d"
          ? `mkdir -p ${path}`
          : `[[ -e ${path} ]] || { rm -f ${path}; install -D /usr/bin/any-program ${path}; }`,
      ),
      ...[...guards.matchAll(/! command -v ([\w.-]+)/g)].map(([, name]) => `ln -sf any-program /usr/bin/${name}`),
    ];
  }
}
