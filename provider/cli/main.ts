import { Command, CommanderError } from "commander";
import { ExitCode, toHelperError } from "../errors";
import { deferModule } from "./defer-module";

// prettier-ignore
const COMMANDS = [
  "resolve", "check", "init", "configure", "save", "import", "doctor",
  "apps", "show", "pin", "status", "outdated", "shell", "logs", "credentials",
  "explain", "run", "discover", "selftest",
];

/* eslint-disable @typescript-eslint/no-require-imports -- only the command that runs is loaded */
function createProgram(wanted: string | undefined): Command {
  const program = new Command("helper-container")
    .description("Settings, apps and diagnostics for Proxmox VE helper-script containers under Pulumi.")
    .version((require("../../package.json") as { version: string }).version)
    .showHelpAfterError("Add --help for the usage.")
    .enablePositionalOptions()
    .exitOverride()
    .addHelpText(
      "after",
      `
Examples:
  helper-container init                 start a project in this folder
  helper-container doctor               check the way to the node
  helper-container configure pihole     choose an app's settings
  helper-container resolve pihole       see what it would get, and why
  helper-container status               see which containers need you`,
    );
  for (const name of COMMANDS.includes(wanted ?? "") ? [wanted] : COMMANDS) {
    (require(`./commands/${name}`) as { register(program: Command): void }).register(program);
  }
  return program;
}

async function main(): Promise<void> {
  // A reader such as `head` may leave early.
  process.stdout.on("error", (cause: NodeJS.ErrnoException) => {
    if (cause.code !== "EPIPE") throw cause;
  });
  try {
    // Every entry point of zod loads its 60 translations, a fifth of the time that a command takes.
    deferModule("zod/v4/locales");
    await createProgram(process.argv[2]).parseAsync();
  } catch (thrown) {
    if (thrown instanceof CommanderError) {
      process.exitCode = thrown.exitCode === 0 ? 0 : ExitCode.invalidInput;
      return;
    }
    const error = toHelperError(thrown, "settings");
    process.stderr.write(`${error.stack || error.message}\n`);
    process.exitCode = error.code >= 1 && error.code <= 255 ? error.code : ExitCode.general;
  }
}

void main();
