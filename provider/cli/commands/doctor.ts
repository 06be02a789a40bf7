import type { Command } from "commander";
import { formatLine } from "../../errors";
import type { Check } from "../doctor/checks";
import { addConnectionOptions, type ConnectionOptions } from "../node-connection";

function print(checks: Check[]): void {
  for (const { name, status, detail, remedy } of checks) {
    if (status === "skipped") continue;
    const text = [`${name}: ${detail}`, remedy].filter(Boolean).join("\n");
    console.log(formatLine(status, text.replaceAll("\n", "\n    "), process.stdout));
  }
  const skipped = checks.filter(({ status }) => status === "skipped").map(({ name }) => name);
  if (skipped.length > 0) console.log(formatLine("info", `Not checked: ${skipped.join(", ")}`, process.stdout));
}

async function doctor(options: ConnectionOptions & { json?: boolean }): Promise<void> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- slow to load, and --help does not need it
  const { diagnose } = require("../doctor/diagnosis") as typeof import("../doctor/diagnosis");
  const { checks, pin } = await diagnose(options);
  const failure = checks.find(({ status }) => status === "error");
  if (options.json) console.log(JSON.stringify({ ok: failure === undefined, checks, pin }, undefined, 2));
  else {
    print(checks);
    console.log(formatLine(pin.status, `pin: ${pin.detail}`, process.stdout));
  }
  process.exitCode = failure?.code ?? 0;
}

export function register(program: Command): void {
  const command = program
    .command("doctor")
    .description("check the connection and the node, and print the config that would fix what is missing");
  addConnectionOptions(command)
    .option("--json", "print JSON")
    .addHelpText(
      "after",
      `
Nothing is changed. Exits with the code of the first check that failed.

Examples:
  helper-container doctor
  helper-container doctor --stack prod --json
  helper-container doctor --host pve.lan`,
    )
    .action(doctor);
}
