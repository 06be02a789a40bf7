import type { Command } from "commander";
import type { DiscoverOptions } from "../discover/run";
import { addConnectionOptions } from "../node-connection";
import { addContextOptions } from "../settings/context";

export function register(program: Command): void {
  addContextOptions(addConnectionOptions(program.command("discover")))
    .description("write code that adopts the containers which the helper scripts made; changes nothing on the node")
    .option("--all", "every container, also those that no helper script made")
    .option("-o, --output <file>", "write to this new file, for your program to import (default: print)")
    .option("--json", "print the containers as data")
    .addHelpText(
      "after",
      `
Examples:
  helper-container discover --output adopted.ts
  helper-container discover --all --json --host pve.lan`,
    )
    .action(async (options: DiscoverOptions) => {
      const { discover } = await import("../discover/run.js");
      await discover(options);
    });
}
