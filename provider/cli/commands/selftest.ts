import type { Command } from "commander";
import { addConnectionOptions } from "../node-connection";
import type { Flags } from "../selftest/options";

async function selftest(flags: Flags, command: Command): Promise<void> {
  // Never a guess from the environment or the selected stack: this changes the host.
  if (flags.host === undefined && flags.stack === undefined)
    command.error("Name the node with --host pve.lan, or its stack with --stack.");
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- slow to load, and --help does not need it
  const { runSelftest } = require("../selftest/run") as typeof import("../selftest/run");
  process.exitCode = await runSelftest(flags);
}

export function register(program: Command): void {
  const command = program
    .command("selftest")
    .description("take a throw-away container through its whole life cycle on a node, and print a report");
  addConnectionOptions(command, "")
    .option("--node <name>", "another node of the cluster")
    .option("--storage <id>", "for the container's disks")
    .option("--template-storage <id>", "for the Debian template")
    .option("--backup-storage <id>", "for one backup, which is removed again (default: local)")
    .option("--bridge <name>", "default: vmbr0")
    .option("--vlan <tag>", "its VLAN")
    .option("--address <cidr>", "a free IPv4 address, such as 192.168.1.50/24 (default: DHCP)")
    .option("--gateway <address>", "for --address")
    .option("--ctid <id>", "default: the next free one")
    .option("-y, --yes", "do not ask before starting")
    .addHelpText(
      "after",
      `
It says what it will do, and touches only what it made. It needs the Pulumi CLI, and uses a state of its own.

Examples:
  helper-container selftest --host pve.lan
  helper-container selftest --stack prod --storage tank --backup-storage nas`,
    )
    .action(selftest);
}
