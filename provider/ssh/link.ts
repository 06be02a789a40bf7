import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Client, ClientChannel, PseudoTtyOptions } from "ssh2";
import type { Transport } from "./login/proxy-command";

const PROBE_INTERVAL_MS = 10_000;
const UNANSWERED_PROBES = 4;
const LARGEST_OUTPUT = 64 * 1024 * 1024;
/** sshd frees a closed session a moment after it has told us of the close. */
const SESSION_DELAYS_MS = [5, 10, 20, 40, 80, 160, 320, 640, 1280];

export interface Exchange {
  /** `unsent` and `refused` mean that the host got none of the input. */
  ending: "closed" | "lost" | "timeout" | "overflow" | "unsent" | "refused";
  stdout: string;
  stderr: string;
}

export interface Request {
  commandLine: string;
  input: string;
  timeoutSeconds: number;
}

/** One logged-in SSH connection, until it is lost. */
export class Link {
  /** Why the connection ended, once it has. */
  lostBecause?: string;
  readonly #events = new EventEmitter().setMaxListeners(0);
  readonly #probes: NodeJS.Timeout;
  #unansweredProbes = 0;
  #openSessions = 0;
  #grantedSessions = 0;

  constructor(
    private readonly client: Client,
    private readonly socket: Transport,
  ) {
    client.on("error", (error) => this.#lose(error.message));
    for (const end of [client, socket] as EventEmitter[]) {
      end.on("end", () => this.#lose("the host closed the connection"));
      end.on("close", () => this.#lose("the connection was closed"));
    }
    // The timer of ssh2's own keep-alive would keep the process running.
    this.#probes = setInterval(() => this.#probe(), PROBE_INTERVAL_MS).unref();
    // Each running command has a timer, which holds the process for as long as is needed.
    socket.unref();
  }

  close(): void {
    if (this.lostBecause === undefined) this.client.end();
    this.#lose("the connection was closed from this side");
  }

  /** Runs a command in a session of its own, waiting for one where the server allows no more. */
  async exchange(request: Request): Promise<Exchange> {
    let refusals = 0;
    let granted = this.#grantedSessions;
    for (;;) {
      const exchange = await this.#trySession(request);
      if (exchange.ending !== "refused") return exchange;
      // While other calls get sessions, this one's turn will come.
      if (granted !== this.#grantedSessions) refusals = 0;
      granted = this.#grantedSessions;
      if (this.#openSessions > 0) await once(this.#events, "freed");
      else if (refusals < SESSION_DELAYS_MS.length) await sleep(SESSION_DELAYS_MS[refusals++]);
      else return exchange;
    }
  }

  /** A session whose streams are left to the caller. It holds the process until `untilOver` or `close`. */
  open(commandLine: string, pty?: PseudoTtyOptions): Promise<ClientChannel> {
    this.#probes.ref();
    return new Promise((resolve, reject) =>
      this.client.exec(commandLine, { pty }, (error, channel) => (error ? reject(error) : resolve(channel))),
    );
  }

  /** Waits until such a session, or the connection, has ended. */
  untilOver(channel: ClientChannel): Promise<void> {
    return new Promise((resolve) => {
      const finish = (): void => {
        this.#probes.unref();
        this.#events.off("lost", finish);
        resolve();
      };
      this.#events.on("lost", finish);
      // Input that comes after the script's end is an error, while its output may still be on the way.
      channel.on("error", () => undefined).on("close", () => setImmediate(finish));
    });
  }

  #trySession({ commandLine, input, timeoutSeconds }: Request): Promise<Exchange> {
    return new Promise((resolve) => {
      const output = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
      let size = 0;
      let state: "opening" | "running" | "over" = "opening";

      const finish = (ending: Exchange["ending"]): void => {
        if (state === "over") return;
        const wasRunning = state === "running";
        if (wasRunning) this.#openSessions--;
        state = "over";
        clearTimeout(timer);
        this.#events.off("lost", onLost);
        const text = (chunks: Buffer[]): string => Buffer.concat(chunks.splice(0)).toString();
        resolve({ ending, stdout: text(output.stdout), stderr: text(output.stderr) });
        if (wasRunning) this.#events.emit("freed");
      };
      const onLost = (): void => finish(state === "running" ? "lost" : "unsent");
      // The session stays open: closing it would abort a Proxmox task at its next line of output.
      const timer = setTimeout(() => finish("timeout"), Math.min(timeoutSeconds * 1000, 2 ** 31 - 1));

      const start = (channel: ClientChannel): void => {
        const collect = (chunks: Buffer[]) => (chunk: Buffer) => {
          this.#unansweredProbes = 0;
          size += chunk.length;
          if (size > LARGEST_OUTPUT) {
            finish("overflow");
            channel.close();
          }
          if (state === "running") chunks.push(chunk);
        };
        channel.on("data", collect(output.stdout)).on("error", onLost);
        channel.stderr.on("data", collect(output.stderr));
        if (state === "over") return channel.close();
        state = "running";
        this.#openSessions++;
        this.#grantedSessions++;
        // Standard error may still have something to give when the channel says that it has closed.
        channel.on("close", () => setImmediate(() => finish("closed")));
        channel.end(input);
      };

      if (this.lostBecause !== undefined) return onLost();
      this.#events.on("lost", onLost);
      try {
        this.client.exec(commandLine, (error, channel) => (error ? finish("refused") : start(channel)));
      } catch (error) {
        this.#lose((error as Error).message);
      }
    });
  }

  #probe(): void {
    if (this.#unansweredProbes++ >= UNANSWERED_PROBES) return this.#lose("the host stopped answering");
    try {
      // Cancelling a forwarding that does not exist changes nothing, and every server must answer it.
      this.client.unforwardIn("localhost", 0, () => (this.#unansweredProbes = 0));
    } catch (error) {
      this.#lose((error as Error).message);
    }
  }

  #lose(reason: string): void {
    if (this.lostBecause !== undefined) return;
    this.lostBecause = reason;
    clearInterval(this.#probes);
    this.socket.destroy();
    this.#events.emit("lost");
  }
}
