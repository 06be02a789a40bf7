import type { ChildProcess } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";
import spawn from "cross-spawn";
import { ExitCode, FAILURE_FILE_VARIABLE, HelperError } from "../errors";
import { SignalRelay } from "./signal-relay";

const NOT_EXECUTABLE = 126;

const statusOf = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

function exitOf(child: ChildProcess, program: string): Promise<number> {
  return new Promise((resolve, reject) => {
    child.on("exit", (status, signal) => resolve(signal ? statusOf(signal) : (status ?? ExitCode.general)));
    child.on("error", (cause: NodeJS.ErrnoException) => {
      const code = cause.code === "ENOENT" ? ExitCode.commandNotFound : NOT_EXECUTABLE;
      reject(new HelperError(code, `cannot run "${program}"`, { phase: "settings", cause }));
    });
  });
}

function firstFailure(file: string): number | undefined {
  try {
    const codes = readFileSync(file, "utf8").split("\n").map(Number);
    // Any other number would wrap round, perhaps to 0.
    return codes.find((code) => Number.isInteger(code) && code >= 1 && code <= 255);
  } catch {
    // The command has cleared the temporary folder; its own status still holds.
    return undefined;
  }
}

/** Runs a command as if it had been typed, and gives the status to exit with. */
export async function runChild(program: string, args: string[]): Promise<number> {
  // From here on a signal does not end this process, so the folder is always removed.
  const relay = new SignalRelay();
  let folder: string | undefined;
  try {
    folder = mkdtempSync(join(tmpdir(), "helper-container-"));
    const failures = join(folder, "failures");
    writeFileSync(failures, "", { mode: 0o600 });
    relay.child = spawn(program, args, {
      stdio: "inherit",
      env: { ...process.env, [FAILURE_FILE_VARIABLE]: failures },
    });
    const status = await exitOf(relay.child, program);
    await relay.stop();
    if (relay.interruptedBy) return statusOf(relay.interruptedBy);
    return status === 0 ? 0 : (firstFailure(failures) ?? status);
  } finally {
    if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
    await relay.stop();
  }
}
