// What `apps` and `show` print of add-ons.
import type { Addon, Catalog, Question } from "../../catalog";
import { addonPath } from "../../catalog/addons/addon";
import { describeCautions } from "../../catalog/addons/cautions";
import { systemsFor } from "../../catalog/addons/check";
import { refusalOf } from "../../catalog/addons/find";
import { quirksOf } from "../../catalog/addons/quirks";
import { answerLine } from "../../catalog/apps/answers";
import { squash } from "../../catalog/parsing/script-text";
import { columns, labelledRows, questionList, scriptLocation } from "./facts";

export interface AddonFacts extends Omit<Addon, "layout" | "systems" | "cautions" | "unavailable"> {
  os?: string[];
  app?: string;
  cautions: string[];
  refused?: string;
  questions: Question[];
}

export function addonFacts(catalog: Catalog, addon: Addon): AddonFacts {
  const { layout, systems, cautions, unavailable, ...rest } = addon;
  return {
    ...rest,
    os: systemsFor(addon),
    app: quirksOf(addon.name).app,
    cautions: describeCautions(addon),
    refused: refusalOf(addon)?.reason,
    questions: unavailable ? [] : catalog.addonQuestions(addon).filter(({ consent }) => !consent),
  };
}

/** Those that hold every word. Ours also answer to "vpn". */
export function searchAddons(addons: Addon[], query: string[]): Addon[] {
  const words = query.flatMap((text) => text.split(/\s+/)).filter(Boolean);
  const texts = ({ name, title, own, docker }: Addon) => [name, title, own ? "vpn" : "", docker ? "docker" : ""];
  return addons.filter((addon) =>
    words.map(squash).every((word) => word !== "" && texts(addon).some((text) => squash(text).includes(word))),
  );
}

function row(addon: Addon): string[] {
  if (addon.unavailable) return [addon.name, "", "", `refused: ${addon.unavailable.replaceAll("-", " ")}`];
  const notes = [addon.asksQuestions && "asks", addon.externalInstaller && "consent", addon.docker && "docker"];
  const systems = systemsFor(addon)?.join(" ") ?? "any";
  return [addon.name, systems, addon.hasUpdater ? "yes" : "no", notes.filter(Boolean).join(",")];
}

export const addonTable = (addons: Addon[]): string =>
  columns([["ADD-ON", "OS", "UPDATER", "NOTES"], ...addons.map(row)]);

const DOCKER = { installs: "is installed first, if it is missing", needs: "must be there already" };

function details(catalog: Catalog, addon: Addon): string {
  const { name, own, docker, vendorScripts } = addon;
  const { app } = quirksOf(name);
  return labelledRows([
    ["Home page", addon.homePage],
    ["Source", own ? "this package, with the program from its vendor's repository" : catalog.label],
    ["Systems", systemsFor(addon)?.join(", ")],
    ["Needs", app && `the app ${app}`],
    ["Features", own && "tun"],
    ["Docker", docker && DOCKER[docker]],
    ["Consent", addon.externalInstaller ? "runs a third party's installer, which no pin covers" : ""],
    ["Not pinned", vendorScripts && `it runs a script from ${vendorScripts.join(" and ")}`],
    ...describeCautions(addon).map((caution) => ["Caution", caution]),
    ["Updater", addon.hasUpdater ? "yes" : own ? "none: `patch` updates it" : "none"],
    ["Script", own ? "" : scriptLocation(catalog, addonPath(name))],
    ["Variables", own && [own.keyVariable, ...own.variables].join(", ")],
  ]);
}

function example({ name, own, externalInstaller }: Addon, questions: Question[]): string {
  const needed = questions.filter(({ during, hasDefault }) => during === "install" && !hasDefault);
  const answers = [...new Set(needed.map((question) => `      ${answerLine(question)},`))];
  const entry = own
    ? [`addons: [{ name: "${name}", env: { ${own.keyVariable}: config.requireSecret("${name}Key") } }],`]
    : answers.length > 0
      ? ["addons: [", "  {", `    name: "${name}",`, "    answers: {", ...answers, "    },", "  },", "],"]
      : [`addons: ["${name}"],`];
  return [...(externalInstaller ? ["acceptExternalInstaller: true,"] : []), ...entry].join("\n");
}

export function addonPage(catalog: Catalog, addon: Addon): string {
  const { questions } = addonFacts(catalog, addon);
  return [
    `${addon.title}, an add-on\n${details(catalog, addon)}`,
    questionList(questions),
    `Add to a container's arguments:\n${example(addon, questions)}`,
  ]
    .filter(Boolean)
    .join("\n\n");
}
