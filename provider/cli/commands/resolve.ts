import type { Command } from "commander";
import { resolveLayers } from "../../settings";
import { report } from "../report";
import { addContextOptions, openContext, type ContextOptions } from "../settings/context";
import { maskedAppVars, maskedSettings, settingsTable } from "../settings/table";

interface Options extends ContextOptions {
  name?: string;
  json?: boolean;
}

async function printSettings(app: string | undefined, options: Options): Promise<void> {
  const context = await openContext(options);
  const resolution = resolveLayers(await context.inputsFor(app, options.name ?? app ?? "container"));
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
    .argument("[app]", "the app's slug; without it, a plain container")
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
