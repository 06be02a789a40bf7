// All scenes of one app, and what must hold in them whatever the table of results says.
import type { App, Catalog } from "../../../provider/catalog";
import { Scenes } from "./scenes";
import { type Played, strike } from "./stage";
import type { Results } from "./table";

export interface Rehearsal {
  results: Results;
  faults: string[];
  logs: Record<string, string>;
}

/** Without its owner, since a repository may have moved between the installer and the updater. */
const project = (repo = ""): string => repo.slice(repo.lastIndexOf("/") + 1);

const repos = ({ releases }: Played, tag?: string): string[] => [
  ...new Set(
    releases.flatMap((release) => (tag && !release.endsWith(` ${tag}`) ? [] : project(release.split(" ")[0]))),
  ),
];

export async function rehearse(catalog: Catalog, app: App): Promise<Rehearsal> {
  const scenes = new Scenes(catalog, app);
  const rehearsal: Rehearsal = { results: {}, faults: [], logs: {} };
  const fault = (isFault: boolean, text: string) => isFault && rehearsal.faults.push(text);

  function note<Run extends Played>(name: keyof Results, run: Run, before?: Played): Run {
    rehearsal.results[name] = run.exit;
    rehearsal.logs[name] = run.log;
    if (name !== "upstream") rehearsal.faults.push(...run.faults.map((text) => `${name}: ${text}`));
    const lost = before && run.exit === 0 ? repos(before).filter((repo) => !repos(run).includes(repo)) : [];
    fault(lost.length > 0, `${name}: ends with 0, and the files of ${lost} are gone`);
    return run;
  }

  async function updates(installed: Played): Promise<void> {
    const scene = { after: ["install"], latest: 3 };
    const updated = note("update", await scenes.update("update", scene), installed);
    if (!updated.askedGitHub) return;
    const limited = note("limited", await scenes.update("limited", { ...scene, githubStatus: 403 }));
    fault(!/githubToken/.test(limited.report.remedy ?? ""), "limited: the rate limit is not reported");
  }

  async function pins(): Promise<void> {
    const pinned = note("pinned", await scenes.install("pinned", { latest: 3, appversion: "v1.0.0" }));
    const own = repos(pinned, "v1.0.0");
    fault(own.length > 1, `pinned: the pin was taken for ${own}`);
    fault(
      own.length === 0 && repos(pinned).includes(project(app.release?.repo)),
      "pinned: another release is installed",
    );
    if (pinned.exit !== 0) return;

    const scene = { after: ["pinned"], latest: 3 };
    const stayed = note("stay", await scenes.update("stay", { ...scene, appversion: "v1.0.0" }), pinned);
    fault(own.length > 0 && `${stayed.releases}` !== `${pinned.releases}`, "stay: the installed releases changed");
    if (!app.release) return;
    const moved = note("move", await scenes.update("move", { ...scene, appversion: "v2.0.0" }), pinned);
    fault(
      moved.exit === 0 && own.length > 0 && repos(moved, "v2.0.0").length === 0,
      "move: ends with 0, not at the pin",
    );
  }

  const installed = note("install", await scenes.install("install", { latest: 1 }));
  if (app.asksQuestions) {
    const { exit, report } = note("unanswered", await scenes.install("unanswered", { latest: 1, isUnanswered: true }));
    fault(exit !== installed.exit && !/^Add to `answers`/.test(report.remedy ?? ""), "unanswered: no key is named");
  }
  if (installed.exit === 0) {
    await updates(installed);
    if (app.release || installed.releases.length > 0) await pins();
  } else {
    const upstream = note("upstream", await scenes.installAsUpstream("upstream", { latest: 1 }, installed));
    fault(upstream.exit !== installed.exit, `install: ends with ${upstream.exit} under upstream's own runner`);
  }
  strike(app.slug);
  return rehearsal;
}
