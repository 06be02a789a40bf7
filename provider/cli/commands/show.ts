import type { Command } from "commander";
import { join } from "node:path";
import { type App, appUrl, type Catalog, type Question } from "../../catalog";
import { terminalNeed } from "../../catalog/apps/advice";
import { answerLine, describeQuestion } from "../../catalog/apps/answers";
import { installerPath } from "../../catalog/apps/app";
import { trialOf, TRIALS } from "../../catalog/bundled/trials";
import { cleanText } from "../../errors";
import { hostNeeds } from "../../install/upstream/host-needs";
import { addSourceOptions, appFacts, columns, type SourceOptions } from "../catalog/facts";
import { openContext } from "../settings/context";

function installerLocation({ location: { scripts } }: Catalog, app: App): string {
  const path = installerPath(app.nsapp);
  return "dir" in scripts
    ? join(scripts.dir, path)
    : `https://github.com/${scripts.repo}/blob/${scripts.commit}/${path}`;
}

function versionSupport({ release }: App): string {
  if (!release) return "has no effect";
  return `a release tag${release.repo ? ` of ${release.repo}` : ""}${release.updatable ? "" : ", for the install only"}`;
}

function details(catalog: Catalog, app: App): string {
  const facts = appFacts(app);
  const { mounts = [], sysctl } = hostNeeds(app.slug);
  const others = Object.values(app.byOs ?? {}).filter((vars) => vars.os !== facts.os);
  const rows = [
    ["Home page", app.homePage ?? ""],
    ["Source", catalog.label],
    ["Size", `${facts.cpu} CPU, ${facts.ram} MiB of memory, ${facts.disk} GiB of disk`],
    ["System", `${facts.os} ${facts.version}, ${facts.unprivileged ? "unprivileged" : "privileged"}`],
    ...others.map((vars) => ["Also on", `${vars.os} ${vars.version ?? ""}, with vars: { os: "${vars.os}" }`]),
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
    ["Installer", installerLocation(catalog, app)],
    ["App file", `defaults/${app.nsapp}.vars`],
  ];
  return columns(rows.filter(([, value]) => value).map(([label, value]) => [`  ${label}`, value ?? ""]));
}

function questionLine(question: Question): string {
  const when = { install: question.conditional && "not always", "add-on": "in an add-on", update: "when updating" };
  const notes = [when[question.during], question.hasDefault && "has a default"].filter(Boolean).join(", ");
  return `  ${describeQuestion(question)}${notes && ` (${notes})`}`;
}

function example(app: App, questions: Question[]): string {
  const needed = questions.filter((question) => question.during === "install" && !question.hasDefault);
  const answers = [...new Set(needed.map((question) => `    ${answerLine(question)},`))];
  const lines = [
    `  app: "${app.slug}",`,
    ...(app.externalInstaller ? ["  acceptExternalInstaller: true,"] : []),
    ...(answers.length > 0 ? ["  answers: {", ...answers, "  },"] : []),
  ];
  const args = lines.length === 1 ? `{ app: "${app.slug}" }` : ["{", ...lines, "}"].join("\n");
  return `new HelperContainer("${app.slug}", ${args});`;
}

async function show(slug: string, options: SourceOptions): Promise<void> {
  const catalog = await (await openContext(options)).catalog();
  const app = catalog.find(slug);
  const questions = catalog.questions(app).filter((question) => !question.consent);
  if (options.json) {
    const tried = trialOf(app.slug, catalog.location);
    const data = { ...appFacts(app), ...hostNeeds(slug), source: catalog.label, tried, questions };
    return console.log(JSON.stringify(data, null, 2));
  }
  const parts = [
    `${app.name}\n${details(catalog, app)}`,
    questions.length > 0 && ["Questions", ...new Set(questions.map(questionLine))].join("\n"),
    example(app, questions),
  ];
  console.log(cleanText(parts.filter(Boolean).join("\n\n")));
}

export function register(program: Command): void {
  const command = program
    .command("show")
    .description("show what an app needs and asks, and the line that declares it")
    .argument("<app>", "the app's slug");
  addSourceOptions(command).addHelpText("after", "\nExample:\n  helper-container show pihole").action(show);
}
