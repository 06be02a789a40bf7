import type { Command } from "commander";
import type { Addon } from "../../catalog";
import { squash } from "../../catalog/parsing/script-text";
import { cleanText } from "../../errors";
import { addonFacts, addonTable, searchAddons } from "../catalog/addons";
import { addSourceOptions, appFacts, type AppFacts, columns, mentionAge, type SourceOptions } from "../catalog/facts";
import { paint, plural } from "../report";
import { openContext } from "../settings/context";

const singular = (word: string): string => word.replace(/(?<=...[^s])s$/, "");

/** The apps that hold every word: in their slug or name, which come first, in a tag, or as a search word. */
function search(apps: AppFacts[], query: string[]): AppFacts[] {
  const words = query
    .flatMap((text) => text.split(/\s+/))
    .filter(Boolean)
    .map(squash);
  const isIn = (texts: string[], word: string) =>
    word !== "" && texts.some((text) => squash(text).includes(singular(word)));
  const isNamed = (app: AppFacts, word: string) => isIn([app.slug, app.name], word);
  const isFound = (app: AppFacts, word: string) =>
    isNamed(app, word) ||
    isIn([...app.tags, ...Object.keys(app.byOs ?? {})], word) ||
    app.searchWords.map(singular).includes(singular(word));
  const rank = (app: AppFacts) =>
    squash(app.slug) === words.join("") ? 0 : words.every((word) => isNamed(app, word)) ? 1 : 2;
  return apps.filter((app) => words.every((word) => isFound(app, word))).sort((a, b) => rank(a) - rank(b));
}

function row(app: AppFacts): string[] {
  const notes = [
    !app.unprivileged && "privileged",
    app.asksQuestions && "asks",
    app.externalInstaller && "consent",
    app.needsTerminal && "terminal",
  ];
  const sizes = [app.cpu, app.ram, app.disk].map(String);
  return [app.slug, ...sizes, `${app.os} ${app.version}`, notes.filter(Boolean).join(","), app.tags.join(" ")];
}

function listing(apps: AppFacts[], addons: Addon[], label: string): string {
  const parts = [
    apps.length > 0 && [
      columns([["APP", "CPU", "RAM MiB", "DISK GiB", "OS", "NOTES", "TAGS"], ...apps.map(row)]),
      plural(apps.length, "app"),
    ],
    addons.length > 0 && [addonTable(addons), plural(addons.length, "add-on")],
  ].filter((part) => part !== false);
  const counts = parts.map(([, count]) => count).join(" and ");
  const tables = parts.map(([table]) => table).join("\n\n");
  return `${tables}\n${paint("dim", `\n${counts} in ${label}. For details: helper-container show NAME`)}`;
}

async function listApps(query: string[], options: SourceOptions & { addons?: boolean }): Promise<void> {
  const catalog = await (await openContext(options)).catalog();
  const apps = options.addons ? [] : search(catalog.list().map(appFacts), query);
  const addons = searchAddons(catalog.addons(), query);
  if (options.json) {
    console.log(JSON.stringify(options.addons ? addons.map((addon) => addonFacts(catalog, addon)) : apps, null, 2));
  } else if (apps.length + addons.length > 0) {
    console.log(listing(apps, addons, catalog.label));
  } else {
    console.log(cleanText(`No ${options.addons ? "add-on" : "app"} in ${catalog.label} matches "${query.join(" ")}".`));
  }
  mentionAge(catalog, options);
}

export function register(program: Command): void {
  const command = program
    .command("apps")
    .description("list the apps and add-ons that can be installed, or search them")
    .argument("[query...]", "an app's name, or what it is for")
    .option("--addons", "only the add-ons");
  addSourceOptions(command)
    .addHelpText(
      "after",
      "\nExamples:\n  helper-container apps dns\n  helper-container apps --addons\n  helper-container apps --json",
    )
    .action(listApps);
}
