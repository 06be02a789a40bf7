import type { Command } from "commander";
import { addConnectionOptions, type ConnectionOptions } from "../node-connection";
import { addFormatOptions, type FormatOptions } from "../upkeep/layout";

export function register(program: Command): void {
  addFormatOptions(addConnectionOptions(program.command("status")))
    .description("show whether each container is well, and what to do about those that are not")
    .argument("[name]", "a resource's name, or a container's ID (default: all of the stack)")
    .addHelpText(
      "after",
      `
Nothing is changed. Exits with 1 if a container has a problem.

Examples:
  helper-container status
  helper-container status pihole --json
  helper-container status --stack production --markdown`,
    )
    .action(async (name: string | undefined, options: ConnectionOptions & FormatOptions) => {
      const { showStatus } = await import("../upkeep/status/report.js");
      process.exitCode = await showStatus(name, options);
    });
}
