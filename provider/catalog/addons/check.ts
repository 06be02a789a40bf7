// What preview says of an add-on that is about to be installed.
import { ExitCode, HelperError } from "../../errors";
import { type Settings, UNKNOWN } from "../../settings";
import { answerProblems, answerWarnings, consentProblem } from "../apps/answers";
import type { Catalog } from "../apps/catalog";
import { MISSING_CORE_REMEDY, missingCoreProblem } from "../sources/scripts";
import { type Addon, addonPath, type AddonWish } from "./addon";
import { describeCautions } from "./cautions";
import { findAddon } from "./find";
import { quirksOf } from "./quirks";

export interface AddonHost {
  os: string;
  acceptExternalInstaller: boolean;
  /** The app's slug, and the add-ons before this one. */
  installed: readonly string[];
}

export interface AddonReport {
  problem?: { code: number; text: string; remedy?: string };
  warnings: string[];
  /** The settings without which it does not work. */
  needs: Partial<Settings>;
  hasUpdater: boolean;
}

const SYSTEMS = { apt: ["debian", "ubuntu"], apk: ["alpine"] };

/** The values of `os` that it runs on. Nothing where its script sets no limit. */
export const systemsFor = ({ systems }: Addon): string[] | undefined => systems?.flatMap((each) => SYSTEMS[each]);

export function checkAddon(catalog: Catalog, wish: AddonWish, container: AddonHost): AddonReport {
  let addon: Addon;
  try {
    addon = findAddon(catalog, wish.name);
  } catch (error) {
    if (!(error instanceof HelperError)) throw error;
    const problem = { code: error.code, text: error.problem, remedy: error.remedy };
    return { problem, warnings: [], needs: {}, hasUpdater: false };
  }
  const text = problemsOf(catalog, addon, wish, container).join("\n");
  return {
    ...(text && { problem: { code: ExitCode.invalidInput, text, remedy: "Nothing was installed." } }),
    warnings: warningsOf(catalog, addon, wish, container),
    needs: addon.own ? { tun: true } : {},
    hasUpdater: addon.hasUpdater,
  };
}

const known = (values: Record<string, string> = {}) => ((values as unknown) === UNKNOWN ? undefined : values);

function problemsOf(catalog: Catalog, addon: Addon, wish: AddonWish, container: AddonHost): string[] {
  const { os, installed } = container;
  const { app, conflict } = quirksOf(addon.name);
  const [who, systems] = [`The add-on ${addon.name}`, systemsFor(addon)];
  return [
    systems &&
      os !== UNKNOWN &&
      !systems.includes(os) &&
      `${who} does not run on ${os}, only on ${systems.join(", ")}.`,
    addon.externalInstaller && !container.acceptExternalInstaller && consentProblem(who),
    app && !installed.includes(app) && `${who} runs only in a container with \`app: "${app}"\`.`,
    conflict && installed.includes(conflict) && `${who} has the same files as ${conflict}. Declare one of the two.`,
    addon.layout === "core" &&
      !catalog.location.core &&
      `${missingCoreProblem(addonPath(addon.name))} ${MISSING_CORE_REMEDY}`,
    ...answerProblems(known(wish.answers) ?? {}).map((problem) => `${who}: ${problem}`),
  ].flatMap((problem) => problem || []);
}

function warningsOf(catalog: Catalog, addon: Addon, wish: AddonWish, container: AddonHost): string[] {
  const { name, own, vendorScripts } = addon;
  const [answers, env] = [known(wish.answers), known(wish.env)];
  const bringsDocker = (other: string) => /docker/.test(other) || catalog.addon(other)?.docker === "installs";
  const variables = own && [own.keyVariable, ...own.variables];
  const asker = { name: `the add-on ${name}`, answers: "its `answers`" };
  return [
    ...(answers ? answerWarnings(asker, catalog.addonQuestions(addon), Object.keys(answers), wish.env) : []),
    addon.docker === "needs" &&
      !container.installed.some(bringsDocker) &&
      `The add-on ${name} fails in a container without Docker. \`app: "docker"\` brings that.`,
    vendorScripts &&
      !addon.externalInstaller &&
      !container.acceptExternalInstaller &&
      `The add-on ${name} downloads and runs a script from ${vendorScripts.join(" and ")}, which no pin covers. ` +
        "`acceptExternalInstaller: true` ends this warning.",
    ...describeCautions(addon).map((caution) => `The add-on ${caution}`),
    own &&
      env &&
      !env[own.keyVariable] &&
      `The add-on ${name} has no ${own.keyVariable} in its \`env\`, so it is installed and does not log in.`,
    ...Object.keys(env ?? {}).map(
      (variable) =>
        variables &&
        !variables.includes(variable) &&
        `The add-on ${name} does not read ${variable}. It knows ${variables.join(", ")}.`,
    ),
  ].flatMap((warning) => warning || []);
}
