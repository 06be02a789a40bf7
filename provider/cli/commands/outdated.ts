import type { Command } from "commander";
import { addConnectionOptions, type ConnectionOptions } from "../node-connection";
import { addFormatOptions, type FormatOptions } from "../upkeep/layout";

export function register(program: Command): void {
  addFormatOptions(addConnectionOptions(program.command("outdated")))
    .description("show which apps, packages and systems have something newer, and the lines that bring it")
    .argument("[name]", "a resource's name, or a container's ID (default: all of the stack)")
    .addHelpText(
      "after",
      `
Nothing is changed. GitHub is asked for the newest releases; GITHUB_TOKEN raises its limit.

Examples:
  helper-container outdated
  helper-container outdated --stack production --markdown >> body.md`,
    )
    .action(async (name: string | undefined, options: ConnectionOptions & FormatOptions) => {
      const { showOutdated } = await import("../upkeep/outdated/report.js");
      await showOutdated(name, options);
    });
}
