import { spawnSync, type SpawnSyncOptions } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

/** Runs a program and returns its stdout. Throws with its stderr if it fails. */
export function run(command: string, args: string[], options: SpawnSyncOptions = {}): string {
  const result = spawnSync(command, args, { maxBuffer: 1 << 28, ...options, encoding: "utf8" });
  if (result.status === 0) return result.stdout;
  const reason = result.error?.message ?? `exit code ${result.status}\n${result.stderr ?? ""}`;
  throw new Error(`command '${[command, ...args].join(" ")}' failed: ${reason.trim()}`);
}

export function succeeds(command: string, args: string[]): boolean {
  return spawnSync(command, args, { stdio: "ignore" }).status === 0;
}

export function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

export function waitUntil(what: string, condition: () => boolean, seconds = 300): void {
  const deadline = Date.now() + seconds * 1000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`lab: gave up waiting until ${what}`);
    sleep(10);
  }
}

/** A file's text; empty if it is not there. */
export function readText(file: string): string {
  try {
    return fs.readFileSync(file, "utf8");
  } catch (error) {
    if (["ENOENT", "ENODEV", "ESRCH"].includes((error as NodeJS.ErrnoException).code ?? "")) return "";
    throw error;
  }
}

export const readLines = (file: string): string[] => readText(file).split("\n").filter(Boolean);
export const listFolder = (folder: string): string[] => (fs.existsSync(folder) ? fs.readdirSync(folder) : []);
export const remove = (file: string): void => fs.rmSync(file, { recursive: true, force: true });

/** Readers see the old text or the new, never a part. */
export function writeAtomically(file: string, text: string): void {
  const draft = `${file}.tmp.${process.pid}`;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(draft, text);
  fs.renameSync(draft, file);
}

/** Holds a real flock(2) while `work` runs. flock(1) locks a descriptor that this process keeps open. */
export function withLock<T>(file: string, seconds: number, work: () => T, report?: (text: string) => void): T {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  const descriptor = fs.openSync(file, "a");
  const acquire = (...options: string[]) =>
    spawnSync("flock", [...options, "3"], { stdio: ["ignore", "ignore", "ignore", descriptor] }).status === 0;
  try {
    if (!acquire("--nonblock")) {
      report?.("trying to acquire lock...");
      if (!acquire("--wait", String(seconds))) throw new Error(`can't lock file '${file}' - got timeout`);
      report?.(" OK");
    }
    return work();
  } finally {
    fs.closeSync(descriptor);
  }
}
