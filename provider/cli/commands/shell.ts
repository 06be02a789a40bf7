import type { Command } from "commander";
import { addConnectionOptions, type ConnectionOptions } from "../node-connection";

export function register(program: Command): void {
  addConnectionOptions(program.command("shell"))
    .usage("[options] <name> [-- command...]")
    .description("open a terminal inside a container as root, or run one command there")
    .argument("<name>", "the resource's name, or the container's ID")
    .argument("[command...]", "a program and its arguments, which no shell reads again")
    .addHelpText(
      "after",
      `
Exits with the status of the shell or the command.

Examples:
  helper-container shell pihole
  helper-container shell pihole -- systemctl restart pihole-FTL
  helper-container shell 105 -- sh -c 'tar -cz /etc/pihole' > pihole.tar.gz`,
    )
    .action(async (name: string, argv: string[], options: ConnectionOptions) => {
      const { openShell } = await import("../upkeep/shell.js");
      process.exitCode = await openShell(name, argv, options);
    });
}
