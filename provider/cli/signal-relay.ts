import { type ChildProcess, spawn } from "node:child_process";

const SIGNALS: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
/** npm and timeout(1) pass on a signal that the whole process group has already had. */
const ECHO_MS = 300;

/**
 * An idle process beside the child. Node does not say where a signal was aimed, but one that ends the witness went to
 * the whole process group, as Ctrl-C does.
 */
class Witness {
  readonly #process = spawn("cat", { stdio: ["pipe", "ignore", "ignore"] });
  readonly #endedBy = new Promise<NodeJS.Signals | null>((resolve) => {
    this.#process.on("error", () => resolve(null)).on("exit", (_status, signal) => resolve(signal));
  });

  /** Ends the witness, and tells which signal had ended it before, if any. */
  dismiss(): Promise<NodeJS.Signals | null> {
    this.#process.stdin?.destroy();
    return this.#endedBy;
  }
}

/** Sees that a child gets each signal once. A second Ctrl-C would make Pulumi abandon its running operations. */
export class SignalRelay {
  /** The first signal that arrived. */
  interruptedBy?: NodeJS.Signals;
  child?: ChildProcess;
  // A Windows console tells every process, and kill() there ends a process at once.
  #witness = process.platform === "win32" ? undefined : new Witness();
  readonly #lastSeen = new Map<NodeJS.Signals, number>();

  constructor() {
    for (const signal of SIGNALS) process.on(signal, this.#onSignal);
  }

  async stop(): Promise<void> {
    const witness = this.#witness;
    this.#witness = undefined;
    // The child may have ended on a signal that this process has yet to handle.
    const signal = await witness?.dismiss();
    if (signal && SIGNALS.includes(signal)) this.interruptedBy ??= signal;
  }

  readonly #onSignal = (signal: NodeJS.Signals): void => {
    this.interruptedBy ??= signal;
    const witness = this.#witness;
    if (witness === undefined) return;
    const isEcho = performance.now() - (this.#lastSeen.get(signal) ?? -Infinity) < ECHO_MS;
    this.#lastSeen.set(signal, performance.now());
    this.#witness = new Witness();
    void witness.dismiss().then((seen) => {
      if (seen === null && !isEcho) this.child?.kill(signal);
    });
  };
}
