import { execFile } from "node:child_process";
import { join } from "node:path";

const ROOT = join(__dirname, "..", "..");

export interface Ended {
  status: number;
  stdout: string;
  stderr: string;
}

/** Runs Node without blocking this process, whose fake GitHub has to answer it. */
export const runNode = (cwd: string, ...args: string[]): Promise<Ended> =>
  new Promise((done) =>
    execFile(process.execPath, args, { cwd, maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      done({ status: Number(error?.code ?? 0), stdout, stderr }),
    ),
  );

export const runCommand = (cwd: string, ...args: string[]): Promise<Ended> =>
  runNode(cwd, join(ROOT, "dist", "cli", "main.js"), ...args);
