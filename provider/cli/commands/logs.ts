import type { Command } from "commander";
import { addConnectionOptions } from "../node-connection";
import type { LogsOptions } from "../show-logs";

export function register(program: Command): void {
  addConnectionOptions(program.command("logs"))
    .description("show a resource's build and install logs, which are kept on the node, or its app's log")
    .argument("<name>", "the resource's name, or the container's ID")
    .option("--app", "show the journal of the app's services instead")
    .option("-f, --follow", "go on until the running install ends; with --app, until Ctrl-C")
    .addHelpText(
      "after",
      `
Examples:
  helper-container logs pihole
  helper-container logs pihole --follow --stack production
  helper-container logs pihole --app --follow`,
    )
    .action(async (name: string, options: LogsOptions) => {
      if (options.app) {
        const { showAppLog } = await import("../upkeep/app-log.js");
        process.exitCode = await showAppLog(name, options);
        return;
      }
      const { showLogs } = await import("../show-logs.js");
      await showLogs(name, options);
    });
}
