import type { Command } from "commander";
import { type App, appOn, appUrl, type Catalog, type Question, renameNote } from "../../catalog";
import { findAddon } from "../../catalog/addons/find";
import { terminalNeed } from "../../catalog/apps/advice";
import { answerLine } from "../../catalog/apps/answers";
import { appFileOf, installerPath } from "../../catalog/apps/app";
import { trialOf, TRIALS } from "../../catalog/bundled/trials";
import { cleanText, ExitCode, HelperError } from "../../errors";
import { hostNeeds } from "../../install/upstream/host-needs";
import { addonFacts, addonPage } from "../catalog/addons";
import { addSourceOptions, appFacts, labelledRows, mentionAge, questionList } from "../catalog/facts";
import { scriptLocation, type SourceOptions } from "../catalog/facts";
import { openContext } from "../settings/context";

function versionSupport({ release }: App): string {
  if (!release) return "has no effect";
  return `a release tag${release.repo ? ` of ${release.repo}` : ""}${release.updatable ? "" : ", for the install only"}`;
}

function details(catalog: Catalog, app: App): string {
  const facts = appFacts(app);
  const { mounts = [], sysctl } = hostNeeds(app.slug, app.volumes);
  const others = Object.values(app.byOs ?? {}).filter((vars) => vars.os !== facts.os);
  const rows = [
    ["Renamed", renameNote(app) ?? ""],
    ["Home page", app.homePage ?? ""],
    ["Source", catalog.label],
    ["Size", `${facts.cpu} CPU, ${facts.ram} MiB of memory, ${facts.disk} GiB of disk`],
    ["System", `${facts.os} ${facts.version}, ${facts.unprivileged ? "unprivileged" : "privileged"}`],
    ...others.map((vars) => [
      "Also on",
      `${vars.os} ${vars.version ?? ""}, with vars: { os: "${vars.os}" }. To see that: --os ${vars.os}`,
    ]),
    ["Processors", app.arm64 ? "amd64, arm64" : "amd64"],
    ["Features", facts.features.join(", ")],
    ["Tags", facts.tags.join(", ")],
    ["Address", app.address ? appUrl(app.address, "<ip>") : ""],
    ...mounts.map((mount) => ["Volume", `${mount.size} GiB at ${mount.path}`]),
    ["Node needs", sysctl ? `${sysctl.name} of at least ${sysctl.minimum}` : ""],
    ["Consent", app.externalInstaller ? "runs a third party's installer, which no pin covers" : ""],
    ...Object.entries(app.vendorScripts ?? {})
      .filter(([action]) => action === "update" || !app.externalInstaller)
      .map(([action, hosts]) => ["Not pinned", `to ${action}, it may run a script from ${hosts.join(" and ")}`]),
    ["Terminal", terminalNeed(app) ?? ""],
    ["Afterwards", app.manualStep ? "needs a step by hand, which `pulumi up` names" : ""],
    ["Updater", app.hasUpdater ? "yes" : "none"],
    ["appversion", versionSupport(app)],
    ["Tried", TRIALS[trialOf(app.slug, catalog.location)]],
    ["Installer", scriptLocation(catalog, installerPath(app.nsapp))],
    ["App file", appFileOf(app)],
    ["Variables", app.variables?.join(", ") ?? ""],
  ];
  return labelledRows(rows);
}

function example(app: App, questions: Question[], os: string | undefined): string {
  const needed = questions.filter((question) => question.during === "install" && !question.hasDefault);
  const answers = [...new Set(needed.map((question) => `    ${answerLine(question)},`))];
  const lines = [
    `  app: "${app.slug}",`,
    ...(os === undefined ? [] : [`  vars: { os: "${os}" },`]),
    ...(app.externalInstaller ? ["  acceptExternalInstaller: true,"] : []),
    ...(answers.length > 0 ? ["  answers: {", ...answers, "  },"] : []),
  ];
  const args = lines.length === 1 ? `{ app: "${app.slug}" }` : ["{", ...lines, "}"].join("\n");
  return `new HelperContainer("${app.slug}", ${args});`;
}

/** The app with the sizes and facts of one of the systems that its script offers. */
function onSystem(app: App, os: string | undefined): App {
  if (os === undefined || os === app.declared.os) return app;
  if (app.byOs && Object.hasOwn(app.byOs, os))
    return { ...appOn(app, os), declared: { ...app.declared, ...app.byOs[os] } };
  const offered = new Set([appFacts(app).os, ...Object.keys(app.byOs ?? {})]);
  if (offered.has(os)) return app;
  throw new HelperError(ExitCode.invalidInput, `The script of ${app.slug} does not offer ${JSON.stringify(os)}.`, {
    phase: "source",
    remedy: `Give --os one of: ${[...offered].join(", ")}`,
  });
}

type ShowOptions = SourceOptions & { os?: string; addon?: boolean };

function showAddon(catalog: Catalog, name: string, { json }: ShowOptions): void {
  const addon = findAddon(catalog, name);
  console.log(
    json
      ? JSON.stringify({ ...addonFacts(catalog, addon), source: catalog.label }, null, 2)
      : cleanText(addonPage(catalog, addon)),
  );
}

function showApp(catalog: Catalog, slug: string, options: ShowOptions): void {
  const app = onSystem(catalog.find(slug), options.os);
  const questions = catalog.questions(app).filter((question) => !question.consent);
  if (options.json) {
    const tried = trialOf(app.slug, catalog.location);
    const data = { ...appFacts(app), ...hostNeeds(app.slug, app.volumes), source: catalog.label, tried, questions };
    console.log(JSON.stringify(data, null, 2));
  } else {
    const isUsualSystem = app.declared.os === catalog.find(app.slug).declared.os;
    const parts = [
      `${app.name}\n${details(catalog, app)}`,
      questionList(questions),
      example(app, questions, isUsualSystem ? undefined : app.declared.os),
    ];
    console.log(cleanText(parts.filter(Boolean).join("\n\n")));
  }
}

async function show(name: string, options: ShowOptions): Promise<void> {
  const catalog = await (await openContext(options)).catalog();
  const isAddon = options.addon ?? (!catalog.lookUp(name) && catalog.addon(name) !== undefined);
  (isAddon ? showAddon : showApp)(catalog, name, options);
  mentionAge(catalog, options);
}

export function register(program: Command): void {
  const command = program
    .command("show")
    .description("show what an app or an add-on needs and asks, and the line that declares it")
    .argument("<app>", "the app's slug, or the add-on's name")
    .option("--addon", "the add-on, where an app has the same name")
    .option("--os <name>", "for a script that offers several systems: which one");
  addSourceOptions(command).addHelpText("after", "\nExample:\n  helper-container show pihole").action(show);
}
