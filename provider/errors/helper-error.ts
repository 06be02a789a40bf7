import { cutLines } from "./clean-text";
import { adviceFromLog, meaningOf } from "./diagnose";
import { isDebugging } from "./output";
import { ExitCode } from "./own-codes";
import type { Phase } from "./phase";
import { safeText, secrets } from "./redactor";

export interface ErrorDetails {
  phase: Phase;
  /** What to do next. Default: the advice of the exit code table. */
  remedy?: string;
  /** The container as a user knows it, such as `web (101)`. */
  container?: string;
  /** The command that failed, and its line in the step or installer. */
  command?: string;
  line?: number;
  /** The end of the log; the report shows its last 10 lines. */
  logTail?: readonly string[];
  /** Where the whole log is. */
  logPath?: string;
  cause?: unknown;
}

const SHOWN_LOG_LINES = 10;
const LOG_HEADING = `--- Last ${SHOWN_LOG_LINES} lines of log ---`;
const LONGEST_QUOTED_LINE = 500;
const LONGEST_OWN_LINE = 2000;

const paragraph = (text: string): string => cutLines(safeText(text), LONGEST_OWN_LINE).trimEnd();

function oneLine(text: string | undefined): string | undefined {
  if (!text) return undefined;
  const lines = safeText(text).split("\n");
  return cutLines(lines.map((line) => line.trim()).join(" "), LONGEST_QUOTED_LINE).trim();
}

function logLines(tail: readonly string[]): string[] {
  const lines = cutLines(secrets.redactOutput(safeText(tail.join("\n"))), LONGEST_QUOTED_LINE).split("\n");
  return lines.filter((line) => line.trim() !== "");
}

function report(error: HelperError): string {
  const { code, explanation, problem, container, command, line, logTail, logPath, remedy } = error;
  const status = `${line === undefined ? "" : `in line ${line}: `}exit code ${code} (${explanation})`;
  const lines =
    line !== undefined && command !== undefined
      ? [`[ERROR] ${status}: while executing command ${command}`, problem]
      : [`[ERROR] ${status}: ${problem}`, command && `Command: ${command}`];
  if (container !== undefined && !problem.includes(container)) lines.push(`Container: ${container}`);
  if (logTail?.length) lines.push(LOG_HEADING, ...logTail.slice(-SHOWN_LOG_LINES), "-".repeat(LOG_HEADING.length));
  return [...lines, logPath && `Full log: ${logPath}`, remedy].filter(Boolean).join("\n");
}

/**
 * The one error class. `message` is the whole report, so it stands alone wherever it is printed.
 * No field holds a known secret or a control character.
 */
export class HelperError extends Error {
  override readonly name = "HelperError";
  readonly problem: string;
  /** What the code means here, which depends on the phase, the command and the log. */
  readonly explanation: string;
  readonly phase: Phase;
  readonly remedy?: string;
  readonly container?: string;
  readonly command?: string;
  readonly line?: number;
  readonly logTail?: readonly string[];
  readonly logPath?: string;
  readonly #details: ErrorDetails;

  constructor(
    readonly code: number,
    problem: string,
    details: ErrorDetails,
  ) {
    super("", details.cause === undefined ? undefined : { cause: details.cause });
    this.#details = details;
    this.problem = paragraph(problem);
    this.phase = details.phase;
    this.container = oneLine(details.container);
    this.command = oneLine(details.command);
    this.line = details.line;
    this.logTail = details.logTail && logLines(details.logTail);
    this.logPath = oneLine(details.logPath);

    const evidence = { code, phase: this.phase, problem, command: this.command, log: this.logTail?.join("\n") ?? "" };
    const { explanation, advice } = meaningOf(evidence);
    const given = paragraph(details.remedy ?? "");
    this.explanation = explanation;
    this.remedy = [adviceFromLog(evidence, given), given].filter(Boolean).join("\n") || advice;

    const frames = this.stack?.split("\n").slice(1).join("\n");
    this.message = report(this);
    // Pulumi prints the stack after the message.
    this.stack = isDebugging() ? `${this.message}\n${frames}${causeTrace(details.cause)}` : "";
  }

  /** A copy with more context. Details that are `undefined` stay as they were. */
  with(more: Partial<ErrorDetails> & { problem?: string }): HelperError {
    const { problem = this.problem, ...details } = more;
    const defined = Object.entries(details).filter(([, value]) => value !== undefined);
    const copy = new HelperError(this.code, problem, { ...this.#details, ...Object.fromEntries(defined) });
    if (this.stack) copy.stack = this.stack.replace(this.message, () => copy.message);
    return copy;
  }

  override toString(): string {
    return this.message;
  }

  /** Node would otherwise print every field after the report, and the cause unredacted. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.stack || this.message;
  }
}

function causeTrace(cause: unknown): string {
  if (cause === undefined) return "";
  return `\nCaused by: ${paragraph((cause instanceof Error && cause.stack) || String(cause))}`;
}

/** Anything that was thrown, as a HelperError. */
export function toHelperError(thrown: unknown, phase: Phase): HelperError {
  if (thrown instanceof HelperError) return thrown;
  const problem = thrown instanceof Error ? thrown.message || thrown.name : String(thrown);
  if (thrown instanceof Error && "syscall" in thrown) {
    const { code } = thrown as NodeJS.ErrnoException;
    const remedy = "Check what the message names on this machine, then try again.";
    return new HelperError(SYSTEM_CODES[code ?? ""] ?? ExitCode.systemFault, problem, { phase, remedy, cause: thrown });
  }
  const remedy = "This was not expected. Run again with HELPER_DEBUG=1 for a trace, and please report it.";
  return new HelperError(ExitCode.general, problem, { phase, remedy, cause: thrown });
}

const SYSTEM_CODES: Readonly<Record<string, number>> = {
  ENOENT: ExitCode.missingInput,
  EACCES: ExitCode.notPermitted,
  EPERM: ExitCode.notPermitted,
  EROFS: ExitCode.notPermitted,
};
