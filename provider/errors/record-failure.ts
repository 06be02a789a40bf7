import { appendFileSync, closeSync, constants, openSync, writeSync } from "node:fs";
import type { HelperError } from "./helper-error";
import { formatLine } from "./output";

/** The variable in which `helper-container run` names the file that collects failures' codes, one a line. */
export const FAILURE_FILE_VARIABLE = "HELPER_FAILURE_FILE";

function localTimestamp(now: Date): string {
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace("T", " ");
}

function appendToDebugLog(path: string, error: HelperError): void {
  const block = [
    "------ ERROR ------",
    `Timestamp : ${localTimestamp(new Date())}`,
    `Exit Code : ${error.code} (${error.explanation})`,
    `Line      : ${error.line ?? "unknown"}`,
    `Command   : ${error.command ?? "unknown"}`,
    ...(error.container === undefined ? [] : [`Container : ${error.container}`]),
    `Problem   : ${error.problem.replaceAll("\n", "\n            ")}`,
    "-------------------",
  ];
  try {
    appendFileSync(path, `${block.join("\n")}\n`, { mode: 0o600 });
  } catch (cause) {
    process.stderr.write(`${formatLine("warning", `Cannot write DEBUG_LOGFILE: ${(cause as Error).message}`)}\n`);
  }
}

function tellRunCommand(path: string, code: number): void {
  try {
    // Never created here: a provider that outlives `run` must leave nothing behind.
    const file = openSync(path, constants.O_WRONLY | constants.O_APPEND);
    writeSync(file, `${code}\n`);
    closeSync(file);
  } catch {
    // `run` has ended, so nobody is left to tell.
  }
}

/** Notes a failure in DEBUG_LOGFILE and for `helper-container run`. Never throws: the failure itself matters more. */
export function recordFailure(error: HelperError): void {
  const { DEBUG_LOGFILE: debugLog, [FAILURE_FILE_VARIABLE]: failureFile } = process.env;
  if (debugLog) appendToDebugLog(debugLog, error);
  if (failureFile) tellRunCommand(failureFile, error.code);
}
