import type { Command } from "commander";
import { settingsError } from "../../settings/findings";
import { addAppFileOptions, openAppInputs, type AppFileOptions } from "../settings/app-file";
import { isInteractive } from "../settings/vars-file";
import { runWizard } from "../settings/wizard";

async function configure(app: string, options: AppFileOptions): Promise<void> {
  const inputs = await openAppInputs(app, options);
  if (!isInteractive()) {
    throw settingsError(
      "configure asks questions, so it needs a terminal.",
      `Use: helper-container save ${app} cpu=2 ram=2G`,
    );
  }
  await runWizard(inputs, options);
}

export function register(program: Command): void {
  const command = program.command("configure").description("choose an app's settings step by step, and save them");
  addAppFileOptions(command)
    .addHelpText(
      "after",
      `
Each step starts with the value that is resolved now. Enter accepts, Esc goes back, Ctrl-C quits.

Examples:
  helper-container configure pihole
  helper-container configure web --plain`,
    )
    .action(configure);
}
