import type { Command } from "commander";
import { addConnectionOptions, type ConnectionOptions } from "../node-connection";

export function register(program: Command): void {
  addConnectionOptions(program.command("credentials"))
    .description("print the passwords and keys that an app's installer left in its container; nothing is stored")
    .argument("<name>", "the resource's name, or the container's ID")
    .addHelpText(
      "after",
      `
Examples:
  helper-container credentials queue
  helper-container credentials 105 --host pve.lan`,
    )
    .action(async (name: string, options: ConnectionOptions) => {
      const { showCredentials } = await import("../show-credentials.js");
      await showCredentials(name, options);
    });
}
