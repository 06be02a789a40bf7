export type Phase =
  | "settings"
  | "source"
  | "connect"
  | "preflight"
  | "template"
  | "create"
  | "start"
  | "network"
  | "install"
  | "step"
  | "update"
  | "read"
  | "delete";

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

/** The one error class. `message` is the whole report, so it stands alone wherever it is printed. */
export class HelperError extends Error {
  override readonly name = "HelperError";
  readonly phase: Phase;
  readonly remedy?: string;
  readonly container?: string;
  readonly command?: string;
  readonly line?: number;
  readonly logTail?: readonly string[];
  readonly logPath?: string;

  constructor(
    readonly code: number,
    readonly problem: string,
    details: ErrorDetails,
  ) {
    super(`[ERROR] exit code ${code}: ${problem}\n${details.remedy ?? ""}`, { cause: details.cause });
    this.phase = details.phase;
    this.remedy = details.remedy;
    this.container = details.container;
    this.command = details.command;
    this.line = details.line;
    this.logTail = details.logTail;
    this.logPath = details.logPath;
  }
}
