import { cutLines, debug, isDebugging, safeText } from "../errors";
import type { CommandResult, RunOptions } from "./shell";

const TRACED_LINES = 40;
const LONGEST_LINE = 300;

function excerpt(script: string): string {
  // Encoded data may hold a secret in a form that the redactor cannot know.
  const isEncoded = (word: string): boolean => /[a-z]/.test(word) && /[A-Z]/.test(word);
  const shown = safeText(script).replace(/[A-Za-z0-9+/]{32,}=*/g, (word) => (isEncoded(word) ? "[encoded]" : word));
  const lines = shown.trim().split("\n");
  const more = lines.length > TRACED_LINES ? [`... (${lines.length - TRACED_LINES} more lines)`] : [];
  return cutLines([...lines.slice(0, TRACED_LINES), ...more].map((line) => `\n  ${line}`).join(""), LONGEST_LINE);
}

/** Calls `run`. Under HELPER_DEBUG=1 it also shows the script, its status and how long it took. */
export async function traced(
  host: string,
  script: string,
  { label, sensitive }: RunOptions,
  run: () => Promise<CommandResult>,
): Promise<CommandResult> {
  if (!isDebugging()) return run();
  debug(`${host}: ${label}${sensitive ? "" : excerpt(script)}`);
  const started = Date.now();
  let outcome = "no result";
  try {
    const result = await run();
    outcome = `status ${result.status}`;
    return result;
  } finally {
    debug(`${host}: ${label}: ${outcome} after ${Date.now() - started} ms`);
  }
}
