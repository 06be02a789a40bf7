import { constants } from "node:os";
import { safeText } from "../../errors";

const FAILURE_LINES = 60;

export const say = (text: string): void => console.log(safeText(text));
export const messageOf = (thrown: unknown): string =>
  (thrown instanceof Error ? thrown.message : String(thrown)).trim();

/** The Automation API's error has all that Pulumi printed, twice. */
const diagnosticsIn = (message: string): string[] =>
  (message.split(/^Diagnostics:\n/m).at(-1) ?? "")
    .replace(/\n(Outputs|Resources):\n[^]*/, "")
    .split("\n")
    .slice(-FAILURE_LINES);

/** How each stage went. From its making on, a signal no longer ends the process, so that the clean-up can run. */
export class Report {
  signal?: NodeJS.Signals;
  private readonly results: string[] = [];
  private readonly failures: string[] = [];

  constructor(private readonly versions: string[]) {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
      process.on(signal, () => {
        if (!this.signal) say("\nStopping: waiting for the running operation, then cleaning up.");
        this.signal ??= signal;
      });
    }
    // Nor may a closed terminal.
    process.stdout.removeAllListeners("error").on("error", () => {});
  }

  add(outcome: string, text: string): void {
    this.results.push(outcome.padEnd(10) + text);
  }

  /** False unless the work got to its end. Work that a signal may have broken is not held to have failed. */
  async attempt(title: string, work: () => Promise<string | void>, isStoppable = true): Promise<boolean> {
    say(`... ${title}`);
    const started = Date.now();
    const took = (): string => `${title} (${Math.round((Date.now() - started) / 1000)} s)`;
    try {
      const reason = await work();
      this.add(reason ? "skipped" : "ok", reason ? `${title}: ${reason}` : took());
      return true;
    } catch (thrown) {
      const isStopped = isStoppable && this.signal !== undefined;
      if (!isStopped) this.failures.push(`\n${title}:`, ...diagnosticsIn(messageOf(thrown)));
      this.add(isStopped ? "stopped" : "FAILED", took());
      return false;
    }
  }

  /** Gives the exit status. */
  print(): number {
    const verdict = this.failures.length > 0 ? "failed" : this.signal ? "stopped" : "passed";
    const lines = [...this.versions, "", ...this.results, ...this.failures, "", `Result: ${verdict}`];
    say(`\n----- selftest report -----\n${lines.join("\n")}\n----- end of report -----

Please put the report in an issue, whatever its result. It holds no password or key; an error may name hosts and addresses.`);
    return { passed: 0, failed: 1, stopped: 128 + constants.signals[this.signal ?? "SIGINT"] }[verdict];
  }
}
