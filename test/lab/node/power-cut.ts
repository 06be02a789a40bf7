// The power fails under the command that a test has chosen. Nothing cleans up.
import fs from "node:fs";
import { listGuests } from "../cluster-files";
import { changeState, NO_POWER, readState } from "../state";
import { readText } from "../system";
import { readConfig, writeConfig, type Config } from "./config-file";
import { THIS_NODE } from "./output";
import { stop } from "./runtime";

let isChosen = false;

/** Counts this call towards the cut. */
export function countCall(line: string): void {
  const { powerCut } = readState();
  if (!powerCut || !new RegExp(powerCut.match).test(line)) return;
  isChosen = changeState((state) => state.powerCut !== undefined && --state.powerCut.remaining === 0);
}

/** This command, its shell and their SSH connection, outermost first. */
function processChain(): number[] {
  const chain: number[] = [];
  for (let pid = process.pid; pid > 1;) {
    const [, name = "", parent] = /\((.*)\) \S (\d+)/.exec(readText(`/proc/${pid}/stat`)) ?? [];
    chain.unshift(pid);
    if (name.startsWith("sshd")) return chain;
    pid = Number(parent);
  }
  throw new Error("lab: the power can be cut only under a command that came over SSH");
}

/** Called half way through a command, and at its end. `leave` writes what the real one has written by then. */
export function maybeCutPower(leave?: () => void): void {
  if (!isChosen) return;
  leave?.();
  fs.writeFileSync(NO_POWER, "");
  for (const { id, node, type } of listGuests()) if (node === THIS_NODE && type === "lxc") stop(readConfig(id));
  for (const pid of processChain()) process.kill(pid, "SIGKILL");
}

/** For the commands that hold a lock in the config while they work. */
export function maybeCutPowerUnder(lock: string, { id }: Config, change?: (config: Config) => void): void {
  maybeCutPower(() => {
    const config = readConfig(id);
    config.values.lock = lock;
    change?.(config);
    writeConfig(config);
  });
}
