import type { Command } from "commander";
import { addConnectionOptions } from "../node-connection";
import type { LogsOptions } from "../show-logs";

export function register(program: Command): void {
  addConnectionOptions(program.command("logs"))
    .description("show a resource's build and install logs, which are kept on the node")
    .argument("<name>", "the resource's name")
    .option("-f, --follow", "go on until the running install ends")
    .addHelpText(
      "after",
      `
Examples:
  helper-container logs pihole
  helper-container logs pihole --follow --stack production`,
    )
    .action(async (name: string, options: LogsOptions) => {
      const { showLogs } = await import("../show-logs.js");
      await showLogs(name, options);
    });
}
