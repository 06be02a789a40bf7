import type { Command } from "commander";
import { squash } from "../../catalog/script-text";
import { cleanText } from "../../errors";
import { addSourceOptions, appFacts, type AppFacts, columns, type SourceOptions } from "../catalog/facts";
import { paint, plural } from "../report";
import { openContext } from "../settings/context";

/** The apps whose slug, name or tags hold every word. Those named so come before those only tagged so. */
function search(apps: AppFacts[], query: string[]): AppFacts[] {
  const words = query
    .flatMap((text) => text.split(/\s+/))
    .filter(Boolean)
    .map(squash);
  const holdsAll = (texts: string[]) =>
    words.every((word) => word && texts.some((text) => squash(text).includes(word)));
  const rank = (app: AppFacts) => (squash(app.slug) === words.join("") ? 0 : holdsAll([app.slug, app.name]) ? 1 : 2);
  return apps.filter((app) => holdsAll([app.slug, app.name, ...app.tags])).sort((a, b) => rank(a) - rank(b));
}

function row(app: AppFacts): string[] {
  const notes = [!app.unprivileged && "privileged", app.asksQuestions && "asks", app.externalInstaller && "consent"];
  const sizes = [app.cpu, app.ram, app.disk].map(String);
  return [app.slug, ...sizes, `${app.os} ${app.version}`, notes.filter(Boolean).join(","), app.tags.join(" ")];
}

async function listApps(query: string[], options: SourceOptions): Promise<void> {
  const catalog = await (await openContext(options)).catalog();
  const apps = search(catalog.list().map(appFacts), query);
  if (options.json) return console.log(JSON.stringify(apps, null, 2));
  if (apps.length === 0) return console.log(cleanText(`No app in ${catalog.label} matches "${query.join(" ")}".`));
  console.log(columns([["APP", "CPU", "RAM MiB", "DISK GiB", "OS", "NOTES", "TAGS"], ...apps.map(row)]));
  console.log(
    paint("dim", `\n${plural(apps.length, "app")} in ${catalog.label}. For details: helper-container show APP`),
  );
}

export function register(program: Command): void {
  const command = program
    .command("apps")
    .description("list the apps that can be installed, or search them")
    .argument("[query...]", "words to find in an app's slug, name or tags");
  addSourceOptions(command)
    .addHelpText("after", "\nExamples:\n  helper-container apps dns\n  helper-container apps --json")
    .action(listApps);
}
