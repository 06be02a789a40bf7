import pLimit from "p-limit";
import { ExitCode, HelperError, toHelperError } from "../errors";
import { attach, type Attachment } from "./attach";
import type { ConnectionSettings } from "./hosts/endpoint";
import { connectionLost, Envelope } from "./envelope";
import type { Exchange, Link } from "./link";
import type { CommandResult, RunOptions, Shell } from "./shell";
import { traced } from "./trace";

/** OpenSSH allows ten by default. */
const MOST_SESSIONS = 8;
const DEFAULT_TIMEOUT_SECONDS = 600;
/** Trying these again would only get the user's address banned. */
const LASTING_FAILURES: readonly number[] = [ExitCode.invalidInput, ExitCode.loginRefused, ExitCode.notRoot];

export interface Connection extends Shell {
  readonly host: string;
  /** Runs a script with the caller's streams, for as long as it takes. Gives its status. */
  attach(attachment: Attachment): Promise<number>;
  /** Ends the connection for good; running calls fail. An idle connection does not hold the process, closed or not. */
  close(): void;
}

/** ssh2 is slow to load, and a preview never connects. */
async function dialLazily(settings: ConnectionSettings): Promise<Link> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- import() would not find the source under ts-node
  return (require("./login/dial") as typeof import("./login/dial")).dial(settings);
}

class SharedConnection implements Connection {
  readonly host: string;
  readonly #settings: ConnectionSettings;
  readonly #limit = pLimit(MOST_SESSIONS);
  #link?: Link;
  #dialing?: Promise<Link>;
  #lastFailure?: HelperError;
  #lastingFailure?: HelperError;

  constructor(settings: ConnectionSettings) {
    this.#settings = settings;
    this.host = settings.host;
  }

  async run(script: string, options: RunOptions): Promise<CommandResult> {
    const envelope = new Envelope(script);
    const failureBefore = this.#lastFailure;
    return this.#limit(async () => {
      // Calls that were waiting when a connection failed share that failure.
      if (this.#lastFailure && this.#lastFailure !== failureBefore) throw this.#lastFailure;
      return traced(this.host, script, options, () => this.#send(envelope, options));
    });
  }

  async attach(attachment: Attachment): Promise<number> {
    return attach(await this.#liveLink(), this.host, this.#asRoot, attachment);
  }

  get #asRoot(): string {
    return this.#settings.user === "root" ? "" : "sudo -n ";
  }

  close(): void {
    this.#lastingFailure = new HelperError(ExitCode.ssh, `the connection to ${this.host} has been closed`, {
      phase: "connect",
    });
    this.#link?.close();
  }

  async #send(envelope: Envelope, { label, timeoutSeconds = DEFAULT_TIMEOUT_SECONDS }: RunOptions) {
    const commandLine = this.#asRoot + envelope.commandLine;
    const request = { commandLine, input: envelope.input, timeoutSeconds };
    let link = await this.#liveLink();
    let exchange = await link.exchange(request);
    // An idle connection may have died unnoticed. None of the script has left this machine, so it cannot run twice.
    if (exchange.ending === "unsent") {
      link = await this.#liveLink();
      exchange = await link.exchange(request);
    }
    const result = envelope.result(exchange);
    if (result) return result;
    if (link.lostBecause !== undefined) throw connectionLost(this.host, label, link.lostBecause);
    throw this.#noted(this.#whyNoResult(envelope, exchange, label, timeoutSeconds));
  }

  async #liveLink(): Promise<Link> {
    if (this.#lastingFailure) throw this.#lastingFailure;
    if (this.#link && this.#link.lostBecause === undefined) return this.#link;
    return (this.#dialing ??= this.#dial());
  }

  async #dial(): Promise<Link> {
    try {
      this.#link = await dialLazily(this.#settings);
      if (this.#lastingFailure) this.#link.close();
      return this.#link;
    } catch (error) {
      throw (this.#lastFailure = this.#noted(toHelperError(error, "connect")));
    } finally {
      this.#dialing = undefined;
    }
  }

  #noted(error: HelperError): HelperError {
    if (LASTING_FAILURES.includes(error.code)) this.#lastingFailure ??= error;
    return error;
  }

  #whyNoResult(envelope: Envelope, exchange: Exchange, label: string, timeoutSeconds: number): HelperError {
    const { host, user } = this.#settings;
    const failure = (code: number, problem: string, remedy: string, logTail?: string[]): HelperError =>
      new HelperError(code, problem, { phase: "connect", remedy, logTail });
    if (exchange.ending === "timeout") {
      const problem = `"${label}" on ${host} did not end within ${timeoutSeconds} s`;
      return failure(ExitCode.timeout, problem, "It may still be running. Check the node's load and its task list.");
    }
    if (exchange.ending === "overflow") {
      const problem = `"${label}" on ${host} printed more than 64 MB`;
      return failure(ExitCode.badReply, problem, "Run again with HELPER_DEBUG=1 to see the command.");
    }
    if (exchange.ending === "refused") {
      const problem = `${host} allows ${user} no session for "${label}"`;
      return failure(ExitCode.temporary, problem, "Check MaxSessions in the node's sshd_config, and sshd's log.");
    }
    if (envelope.wentAstray(exchange)) {
      const problem = `${host} let ${user} in, but started another shell instead of running "${label}"`;
      return failure(
        ExitCode.badReply,
        problem,
        "Look for a line such as `exec zsh` in the account's .bashrc, and make it `[[ $- == *i* ]] && exec zsh`.",
      );
    }
    const printed = envelope.lastLines(exchange);
    if (envelope.began(exchange) || printed.length === 0) return connectionLost(host, label, "the session was ended");
    if (user !== "root" && /sudo/.test(exchange.stderr)) {
      const isMissing = /sudo: (command )?not found|(not found|Unknown command): sudo/i.test(exchange.stderr);
      const rule = `put "${user} ALL=(root) NOPASSWD: ALL" in /etc/sudoers.d/helper-container`;
      return failure(
        ExitCode.notRoot,
        `${user} is not root on ${host}, and ${isMissing ? "sudo is not installed" : "may not use sudo without a password"}`,
        `On the node, ${isMissing ? "install sudo and " : ""}${rule}. Or log in as root:\n  pulumi config set helper:user root`,
        printed,
      );
    }
    const remedy = "The account needs a working shell and bash, and its key no forced command.";
    return failure(ExitCode.badReply, `${host} let ${user} in, but did not run "${label}"`, remedy, printed);
  }
}

/** A root shell on the node. Nothing is sent before the first `run`; after a drop, the next one connects again. */
export function connect(settings: ConnectionSettings): Connection {
  return new SharedConnection(settings);
}
