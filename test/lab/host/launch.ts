// The part of a lab that stays outside its namespaces.
import { spawn } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import type { Writable } from "node:stream";
import { isatty } from "node:tty";

export interface Plan {
  nodes: number;
  command: string[];
  cwd: string;
  /** Folders in the cache. */
  template: string;
  code: string;
  mountPoint: string;
  cgroupMount: string;
  /** The module that sets up the Pulumi CLI's environment. */
  pulumiTools: string;
}

export const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export function exitStatus(code: number | null, signal: NodeJS.Signals | null): number {
  return code ?? 128 + os.constants.signals[signal ?? "SIGKILL"];
}

// The inner bash is process 1: it reaps orphans, and the kernel ends every process of the lab when it exits.
const ENTER = `echo 0 >"$0/cgroup.procs" && exec unshare --mount --net --pid --fork --kill-child --mount-proc \
  bash -c 'trap : INT TERM HUP; "$@"; exit' lab "$@"`;

export function launch(plan: Plan): void {
  const ownCgroup = /^0::(.*)$/m.exec(fs.readFileSync("/proc/self/cgroup", "utf8"))?.[1] ?? "/";
  const cgroup = fs.mkdtempSync(path.join(plan.cgroupMount, ownCgroup, "helper-container-lab-"));
  fs.chmodSync(cgroup, 0o755);
  const janitor = spawn(`${__dirname}/janitor.sh`, [cgroup], { detached: true, stdio: ["pipe", "ignore", "ignore"] });

  const supervisor = [process.execPath, `${__dirname}/supervisor.js`, JSON.stringify(plan), cgroup];
  const lab = spawn("bash", ["-c", ENTER, cgroup, ...supervisor], {
    stdio: ["inherit", "inherit", "inherit", "pipe"],
    env: { ...process.env, LAB_DIR: plan.mountPoint },
  });
  lab.on("exit", (code, signal) => {
    process.exitCode = exitStatus(code, signal);
    janitor.stdin.end();
  });

  const signals = (lab.stdio[3] as Writable).on("error", () => {});
  for (const signal of SIGNALS) {
    // A terminal sends its Ctrl-C to the command by itself.
    process.on(signal, () => (signal === "SIGINT" && isatty(0)) || signals.write(`${signal}\n`));
  }
  // Nothing tells a process that its parent, such as npm, was killed.
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || process.exit(1), 500).unref();
}
