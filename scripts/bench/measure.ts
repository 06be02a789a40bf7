// Runs an operation and notes what it cost: time, the provider's share, and the traffic to the node.
import { execFile } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { processesIn, type Project } from "../../test/support/engine";
import * as lab from "../../test/support/lab";

export interface Fleet {
  kind: "helper" | "empty";
  count: number;
  args?: object;
}

export interface Cost {
  seconds: number;
  changes: Record<string, number>;
  providerCpu: number;
  providerMb: number;
  connections: number;
  commands: number;
  calls: number;
}

const TICKS_PER_SECOND = 100;
const CALL_CPU_MS = 1300;
const ROUND_TRIP_MS = 30;

/** Makes the node as slow as a real one. Gives the stack config that reaches it. */
export function slowNode(): Record<string, string> {
  lab.burnCalls(CALL_CPU_MS);
  return lab.delayRoundTrips(ROUND_TRIP_MS);
}

export async function measure(
  project: Project,
  operation: "preview" | "up" | "refresh" | "destroy",
  fleet: Fleet,
): Promise<Cost> {
  const provider = { providerCpu: 0, providerMb: 0 };
  let pid: number | undefined;
  const sampler = setInterval(() => {
    try {
      pid ??= processesIn(project.dir).find(({ isProvider }) => isProvider)?.pid;
      const [user, system] = fs.readFileSync(`/proc/${pid}/stat`, "utf8").split(" ").slice(13, 15);
      const peakKb = /VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, "utf8"))![1];
      Object.assign(provider, {
        providerCpu: (Number(user) + Number(system)) / TICKS_PER_SECOND,
        providerMb: Number(peakKb) / 1024,
      });
    } catch {
      // Not started yet, or ended.
    }
  }, 100);
  lab.clearLogs();
  try {
    const options = { cwd: project.dir, env: { ...process.env, ...project.stack.workspace.envVars } };
    const { stdout } = await promisify(execFile)(
      process.execPath,
      [path.join(__dirname, "operation.cjs"), operation, JSON.stringify(fleet)],
      options,
    );
    return { ...JSON.parse(stdout), ...provider, ...traffic() };
  } finally {
    clearInterval(sampler);
  }
}

export function traffic(): Pick<Cost, "connections" | "commands" | "calls"> {
  return {
    connections: lab.sshConnections().length,
    commands: lab.sshSessions().length,
    calls: lab.calls().length,
  };
}

export function timed(work: () => unknown): number {
  const start = process.hrtime.bigint();
  work();
  return Number(process.hrtime.bigint() - start) / 1e9;
}

export const median = (values: number[]): number => [...values].sort((a, b) => a - b)[Math.floor(values.length / 2)]!;

/** Such as `3.1 s (2.9-3.4)`. */
export function spread(values: number[], unit = "s"): string {
  const show = (value: number) => value.toPrecision(3).replace(/e\+\d+$/, "");
  return `${show(median(values))} ${unit} (${show(Math.min(...values))}-${show(Math.max(...values))})`;
}
