import type { Command } from "commander";
import { describeExitCode, ExitCode, HelperError } from "../../errors";

function explain(text: string, options: { json?: boolean }): void {
  if (!/^\d{1,9}$/.test(text)) {
    throw new HelperError(ExitCode.invalidInput, `"${text}" is not an exit code`, {
      phase: "settings",
      remedy: "Give the number, as in: helper-container explain 100",
    });
  }
  const description = describeExitCode(Number(text));
  const { code, explanation, category, advice, olderMeaning, fromThisPackage } = description;
  const lines = [
    `${code}: ${explanation}`,
    `  Category:          ${category}`,
    `  What to try:       ${advice}`,
    fromThisPackage && `  From this package: ${fromThisPackage}`,
    olderMeaning && `  In older scripts:  ${olderMeaning}`,
  ];
  console.log(options.json ? JSON.stringify(description, undefined, 2) : lines.filter(Boolean).join("\n"));
}

export function register(program: Command): void {
  program
    .command("explain")
    .description("say what an exit code means, and what to try")
    .argument("<code>", "the exit code")
    .option("--json", "print JSON")
    .addHelpText("after", "\nExample:\n  helper-container explain 100")
    .action(explain);
}
