import type { Command } from "commander";
import { runChild } from "../run-child";

export function register(program: Command): void {
  program
    .command("run")
    .description("run a command, and exit with the code of the first failure inside it")
    .argument("<command>", "the program to run")
    .argument("[arguments...]", "its arguments")
    .passThroughOptions()
    .addHelpText(
      "after",
      `
Pulumi exits with 1 whatever failed. This exits with the failure's own code, or 130 or 143 when interrupted.

Example:
  helper-container run -- pulumi up --yes`,
    )
    .action(async (command: string, args: string[]) => {
      process.exitCode = await runChild(command, args);
    });
}
