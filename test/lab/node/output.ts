// How Proxmox's tools talk: which stream, and which exit status.
import fs from "node:fs";
import os from "node:os";
import { sleep } from "../system";

export const THIS_NODE = os.hostname();

export class ExitError extends Error {
  constructor(
    message: string,
    readonly exitCode: number,
  ) {
    super(message);
  }
}

/** "400 Parameter verification failed.", with a reason per key. */
export class ParameterError extends Error {
  constructor(reasons: Record<string, string>) {
    const lines = Object.entries(reasons).map(([key, reason]) => `${key}: ${reason}`);
    super(["400 Parameter verification failed.", ...lines].join("\n"));
  }
}

export function notModelled(what: string): Error {
  return new ExitError(`lab: ${what} is not modelled`, 99);
}

export const isNotModelled = (error: unknown): boolean => error instanceof ExitError && error.exitCode === 99;

/** Throws once the reader has gone, which aborts a task at its next output as on a real node. */
function writeLine(descriptor: number, text: string): void {
  let rest = Buffer.from(`${text}\n`);
  while (rest.length > 0) {
    try {
      rest = rest.subarray(fs.writeSync(descriptor, rest));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      sleep(1);
    }
  }
}

export const print = (text: string): void => writeLine(1, text);

let inTask = false;
let warnings = 0;

/** Stderr, except in a task: both of its streams arrive on stdout. */
export const complain = (text: string): void => writeLine(inTask ? 1 : 2, text);

export function taskWarning(text: string): void {
  warnings++;
  print(`WARN: ${text}`);
}

export function task(work: () => void): void {
  inTask = true;
  try {
    work();
  } catch (error) {
    throw isNotModelled(error) ? error : new Error((error as Error).message);
  } finally {
    inTask = false;
  }
  if (warnings > 0) complain(`Task finished with ${warnings} warning(s)!`);
}

/** A task whose command exits 0 even when it fails. */
export function uncheckedTask(work: () => void): void {
  try {
    task(work);
  } catch (error) {
    if (error instanceof ExitError) throw error;
    complain((error as Error).message);
  }
}
