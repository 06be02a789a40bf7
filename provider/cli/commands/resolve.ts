import type { Command } from "commander";
import { resolveLayers } from "../../settings";
import { isPulumiProject } from "../../settings/project-dir";
import { appOfResource } from "../catalog/apps-in-use";
import { report } from "../report";
import { addContextOptions, openContext, type Context, type ContextOptions } from "../settings/context";
import { maskedAppVars, maskedSettings, settingsTable } from "../settings/table";

interface Options extends ContextOptions {
  name?: string;
  json?: boolean;
}

/** A word that is no app's slug may be the name of a resource in the program. */
async function appMeant(word: string | undefined, { catalog, projectDir }: Context): Promise<string | undefined> {
  if (word === undefined || (await catalog()).lookUp(word) || !isPulumiProject(projectDir)) return word;
  return appOfResource(projectDir, word) ?? word;
}

async function printSettings(word: string | undefined, options: Options): Promise<void> {
  const context = await openContext(options);
  const app = await appMeant(word, context);
  const resolution = resolveLayers(await context.inputsFor(app, options.name ?? word ?? "container"));
  const { sources, warnings, overridden } = resolution;
  for (const message of warnings) report("warning", message);
  const data = {
    settings: maskedSettings(resolution),
    sources,
    warnings,
    overridden,
    appVars: maskedAppVars(resolution),
  };
  console.log(options.json ? JSON.stringify(data, null, 2) : settingsTable(resolution));
}

export function register(program: Command): void {
  const command = program
    .command("resolve")
    .description("show the settings that a container would get, and where each comes from")
    .argument("[app]", "the app's slug, or the name of a resource that has one; without it, a plain container")
    .option("--name <name>", "the resource's name (default: the app's slug)");
  addContextOptions(command)
    .option("--strict", "refuse the lines that would be dropped with a warning")
    .option("--json", "print JSON")
    .addHelpText(
      "after",
      `
The program is not run, so a resource's own \`vars\` are not part of the result.

Examples:
  helper-container resolve pihole
  helper-container resolve --name web --stack prod
  helper-container resolve jellyfin --vars-dir /usr/local/community-scripts --json`,
    )
    .action(printSettings);
}
