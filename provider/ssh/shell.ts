export interface CommandResult {
  status: number;
  stdout: string;
  stderr: string;
}

export interface RunOptions {
  /** Names the command in errors and debug traces. Never holds a secret; the script itself may. */
  label: string;
  /** How long to wait for the result. The script is not stopped. Default: 10 minutes. */
  timeoutSeconds?: number;
  /** Keeps the script out of debug traces: for one that holds secrets in a form the redactor cannot know. */
  sensitive?: boolean;
}

/** A root shell on one node. */
export interface Shell {
  /**
   * Runs a bash script. It travels on standard input, so none of it shows in a process list, and it runs only if it
   * arrived whole. A non-zero status is a result; a lost connection is a `HelperError` of phase `connect`.
   */
  run(script: string, options: RunOptions): Promise<CommandResult>;
}
