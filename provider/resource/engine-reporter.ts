import { connect } from "node:net";
import type * as pulumi from "@pulumi/pulumi";
import type { Reporter } from "../apply";
import { formatLine, safeText } from "../errors";

export interface FlushableReporter extends Reporter {
  /** The engine drops what is logged after the call has returned. */
  flush(): Promise<unknown>;
}

type Log = Pick<typeof pulumi.log, "info" | "warn">;
interface Internals {
  resetOptions(...options: unknown[]): void;
  getProject(): string;
  getStack(): string;
}

let engine: { log?: Log } | undefined;

const engineAddress = (): string | undefined => process.argv.slice(2).find((argument) => /^[\w.]+:\d+$/.test(argument));

/** False once the CLI that started this provider has been killed. */
export function isEngineAlive(): Promise<boolean> {
  const [host, port] = engineAddress()?.split(":") ?? [];
  if (port === undefined) return Promise.resolve(true);
  return new Promise((resolve) => {
    const socket = connect(Number(port), host, () => resolve(Boolean(socket.destroy())));
    socket.on("error", (error: NodeJS.ErrnoException) => resolve(error.code !== "ECONNREFUSED"));
  });
}

/** A dynamic provider is given the engine's address, but the SDK offers it no way to log there. This leans on internals. */
function connectToEngine(): Log | undefined {
  const address = engineAddress();
  if (address === undefined) return undefined;
  try {
    /* eslint-disable @typescript-eslint/no-require-imports -- a later SDK may hide these, which must not stop a destroy */
    const settings = require("@pulumi/pulumi/runtime/settings") as Internals;
    const log = require("@pulumi/pulumi/log") as Log;
    /* eslint-enable @typescript-eslint/no-require-imports */
    settings.resetOptions(settings.getProject(), settings.getStack(), -1, address, undefined, false, "");
    return log;
  } catch {
    return undefined;
  }
}

/** Under `--diff`, Pulumi prints a message without saying whose it is. */
export const withName = (name: string, text: string): string =>
  [" [", " (", " is ", ": "].some((next) => text.startsWith(name + next)) ? text : `${name}: ${text}`;

/** Reports on the resource's own row, or as plain lines where the engine cannot be reached. */
export function engineReporter(urn: string): FlushableReporter {
  const row = { urn: { promise: () => Promise.resolve(urn) } } as unknown as pulumi.Resource;
  const name = urn.replace(/.*::/, "");
  let sent: Promise<unknown> = Promise.resolve();
  const send = (level: "info" | "warn", text: string, isStatus = false): void => {
    const { log } = (engine ??= { log: connectToEngine() });
    const line = safeText(withName(name, text));
    if (log) sent = log[level](line, row, undefined, isStatus);
    else console.error(formatLine(level === "warn" ? "warning" : level, line));
  };
  return {
    status: (text) => send("info", text, true),
    info: (text) => send("info", text),
    warn: (text) => send("warn", text),
    flush: () => sent,
  };
}
