// All scenes of one add-on, and what must hold in them whatever the table of results says.
import type { Addon, Catalog } from "../../../provider/catalog";
import { type AddonScene, AddonScenes } from "./addon-scenes";
import type { Rehearsal } from "./rehearse";
import { strike } from "./stage";
import type { ADDON_SCENES } from "./table";

const ACCEPTED = /was installed already/;

export async function rehearseAddon(catalog: Catalog, addon: Addon): Promise<Rehearsal> {
  const scenes = new AddonScenes(catalog, addon);
  const rehearsal: Rehearsal = { results: {}, faults: [], logs: {} };
  const fault = (isFault: boolean, text: string) => isFault && rehearsal.faults.push(text);

  async function play(name: (typeof ADDON_SCENES)[number], scene: Partial<AddonScene> = {}) {
    const action = name === "update" || name === "limited" ? "update" : "install";
    const run = await scenes.play(action, name, { latest: action === "update" ? 3 : 1, ...scene });
    rehearsal.results[name] = run.exit;
    rehearsal.logs[name] = run.log;
    rehearsal.faults.push(...run.faults.map((text) => `${name}: ${text}`));
    fault(/^Uninstalling|has been uninstalled|cancelled|skipped\. Exiting/m.test(run.log), `${name}: did not go ahead`);
    fault(name !== "again" && ACCEPTED.test(run.log), `${name}: took it for installed`);
    return run;
  }

  const installed = await play("install");
  if (addon.systems?.includes("apk")) await play("alpine", { os: "alpine" });
  if (addon.asksQuestions) {
    const { exit, report } = await play("unanswered", { isUnanswered: true });
    fault(exit !== 0 && !/^The script asks "/.test(report.problem ?? ""), "unanswered: no question is quoted");
    if (exit !== 0) await play("resumed", { after: ["unanswered"] });
  }
  if (installed.exit === 0) {
    const after = { after: ["install"], hasTraces: true };
    fault(!ACCEPTED.test((await play("again", after)).log), "again: was installed a second time");
    if (addon.hasUpdater && (await play("update", after)).askedGitHub) {
      const { report } = await play("limited", { ...after, githubStatus: 403 });
      fault(!/githubToken/.test(report.remedy ?? ""), "limited: the rate limit is not reported");
    }
  }
  strike(`addon-${addon.name}`);
  return rehearsal;
}
