// Watches, slows and breaks what goes to the nodes.
import fs from "node:fs";
import { RELAY_PORT } from "../../lab/host/servers";
import { changeState, GATEWAY, LAB, NO_POWER, readState } from "../../lab/state";
import { readLines, readText, writeAtomically } from "../../lab/system";
import { config, guests } from "./guests";
import { attempt, eventually, pct, stackConfig } from "./shell";

export { clearLogs } from "../../lab/host/defaults";

export interface Call {
  node: string;
  tool: string;
  args: string[];
  /** Tool and arguments, joined by spaces. */
  line: string;
}

/** Every call of a stand-in since the logs were cleared, the test's own included; or those whose line matches. */
export function calls(match = /^/): Call[] {
  return readLines(`${LAB}/logs/calls`)
    .map((line) => JSON.parse(line) as Call)
    .filter(({ line }) => match.test(line));
}

/** Every SSH exec session, except those from one node to another. */
export function sshSessions(): { node: string; user: string; command: string }[] {
  const entries = readText(`${LAB}/logs/sessions`).split("\0").slice(0, -1);
  return entries.map((entry) => {
    const [node = "", user = "", ...words] = entry.split(" ");
    return { node, user, command: words.join(" ") };
  });
}

/** Every connection to an sshd, with or without a login. `from` is a node's name, or "client". */
export function sshConnections(): { node: string; from: string }[] {
  const { nodes } = readState();
  return nodes.flatMap(({ name: node }) =>
    [...readText(`${LAB}/logs/sshd-${node}`).matchAll(/^Connection from (\S+)/gm)].map(([, address]) => ({
      node,
      from: nodes.find(({ ip }) => ip === address)?.name ?? "client",
    })),
  );
}

/** Makes the next stand-in calls whose line matches fail without effect. `times` may be Infinity. */
export function failCall(match: RegExp, message: string, { times = 1, exitCode = 255 } = {}): void {
  const remaining = Number.isFinite(times) ? times : null;
  changeState(({ faults }) => faults.push({ match: match.source, message, exitCode, remaining }));
}

/**
 * - `fail`: exits 1 without running
 * - `drop-before`: the connection drops, and nothing ran
 * - `drop-after`: it runs, and the connection drops before any reply
 * - `signal`: it runs as usual; `reached` tells the test when
 */
export type SessionFault = "fail" | "drop-before" | "drop-after" | "signal";

/** Plans a fault for the `nth` SSH exec session from now; 1 is the next. */
export function failSession(nth: number, fault: SessionFault): { wasReached(): boolean; reached(): Promise<unknown> } {
  const plan = `${LAB}/logs/fault-${sshSessions().length + nth}`;
  writeAtomically(plan, fault);
  const wasReached = () => fs.existsSync(`${plan}.reached`);
  return { wasReached, reached: () => eventually(wasReached) };
}

/** Cuts the first node's power half way through the `nth` call that matches. All its containers die, and it is silent. */
export function cutPower(match: RegExp, nth = 1): void {
  changeState((state) => (state.powerCut = { match: match.source, remaining: nth }));
}

/** Boots the node, as far as its guests go. False if the power had not failed. */
export function restorePower(): boolean {
  changeState((state) => (state.powerCut = undefined));
  if (!fs.existsSync(NO_POWER)) return false;
  fs.rmSync(NO_POWER);
  for (const ctid of guests()) {
    const { onboot, lock } = config(ctid);
    // Proxmox removes only this lock by itself.
    if (onboot === "1" && lock === "backup") pct("unlock", ctid);
    if (onboot === "1" && (lock ?? "backup") === "backup") attempt(["pct", "start", String(ctid)]);
  }
  return true;
}

/** Drops the faults that are still waiting. */
export function clearFaults(): void {
  changeState((state) => (state.faults = []));
  for (const file of fs.readdirSync(`${LAB}/logs`)) if (/^fault-\d+$/.test(file)) fs.rmSync(`${LAB}/logs/${file}`);
}

/** Adds to every stand-in call. A real pct needs about 500 ms to load. */
export function delayCalls(milliseconds: number): void {
  changeState((state) => (state.callDelayMs = milliseconds));
}

/** Makes every stand-in call take this much of a processor. A real one takes 1,200 to 1,600 ms. */
export function burnCalls(milliseconds: number): void {
  changeState((state) => (state.callCpuMs = milliseconds));
}

/** Returns the stack config of a slower way to the first node. */
export function delayRoundTrips(milliseconds: number): Record<string, string> {
  changeState((state) => (state.roundTripMs = milliseconds));
  return { ...stackConfig(), "helper:host": GATEWAY, "helper:port": String(RELAY_PORT) };
}
