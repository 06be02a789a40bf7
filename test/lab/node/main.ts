// The way into every stand-in: `main.js TOOL ARGUMENT...`. Logs the call, and adds the delays and faults a test asked for.
import fs from "node:fs";
import { changeState, LAB, readState, type CallFault, type State } from "../state";
import { sleep } from "../system";
import { complain, ExitError, THIS_NODE } from "./output";

function takeFault(line: string): CallFault | undefined {
  const find = ({ faults }: State) => faults.find((f) => f.remaining !== 0 && new RegExp(f.match).test(line));
  if (!find(readState())) return undefined;
  return changeState((state) => {
    const fault = find(state);
    if (fault?.remaining) fault.remaining--;
    return fault;
  });
}

async function main([tool = "", ...args]: string[]): Promise<void> {
  const line = [tool, ...args].join(" ");
  process.umask(0o022);
  process.env.PATH = "/sbin:/bin:/usr/sbin:/usr/bin";
  fs.appendFileSync(`${LAB}/logs/calls`, `${JSON.stringify({ node: THIS_NODE, tool, args, line })}\n`);
  const { callDelayMs, callCpuMs, powerCut } = readState();
  sleep(callDelayMs);
  const usedMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;
  while (usedMs() < callCpuMs);
  const fault = takeFault(line);
  if (fault) throw new ExitError(fault.message, fault.exitCode);
  const standIn = (await import(`./${tool}.js`)) as { main(args: string[]): void };
  const power = powerCut && (await import("./power-cut.js"));
  power?.countCall(line);
  standIn.main(args);
  power?.maybeCutPower();
}

main(process.argv.slice(2)).catch((error: Error) => {
  process.exitCode = error instanceof ExitError ? error.exitCode : 255;
  complain(error.message);
});
