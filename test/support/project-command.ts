// Runs the command, or a shell line, in a project's folder and with its stack.
import { execFile, execFileSync, spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { join } from "node:path";
import type { Ended } from "./command";
import type { Project } from "./engine";
import { eventually } from "./lab/shell";

export const MAIN = join(__dirname, "..", "..", "dist", "cli", "main.js");

const optionsFor = (project: Project, env: NodeJS.ProcessEnv = {}) => ({
  cwd: project.dir,
  env: { ...process.env, ...project.stack.workspace.envVars, ...env },
});

export function runIn(project: Project, [program, ...args]: string[], { input = "", env = {} } = {}): Promise<Ended> {
  return new Promise((done) =>
    execFile(program!, args, { ...optionsFor(project, env), maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      done({ status: Number(error?.code ?? 0), stdout, stderr }),
    ).stdin!.end(input),
  );
}

export const helperIn = (project: Project, ...args: string[]): Promise<Ended> =>
  runIn(project, [process.execPath, MAIN, ...args]);

export const startHelperIn = (project: Project, ...args: string[]): ChildProcessWithoutNullStreams =>
  spawn(process.execPath, [MAIN, ...args], optionsFor(project));

/** A shell line in a tmux of its own. `$HELPER` is the command, and the screen ends with the line's status. */
export function terminalIn(project: Project, line: string, env: NodeJS.ProcessEnv = {}) {
  const options = optionsFor(project, { HELPER: `${process.execPath} ${MAIN}`, SHELL: "/bin/sh", ...env });
  // The whole path would be too long for a socket.
  const socket = "./tmux";
  const tmux = (...args: string[]): string =>
    execFileSync("tmux", ["-u", "-f", "/dev/null", "-S", socket, ...args], { ...options, encoding: "utf8" });
  const screen = (): string => tmux("capture-pane", "-p", "-J", "-S", "-1000");
  tmux("new-session", "-d", "-x", "120", "-y", "40", `${line}; echo "status $?"; read -r _`);
  const shows = (pattern: RegExp) =>
    eventually(() => pattern.test(screen()), 120).catch(() => {
      throw new Error(`The screen never showed ${pattern}:\n${screen()}`);
    });
  return {
    tmux,
    screen,
    shows,
    type: (...keys: string[]) => tmux("send-keys", ...keys),
    close: () => tmux("kill-server"),
  };
}
