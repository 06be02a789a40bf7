// Boots the nodes, and throws them away.
import { spawn } from "node:child_process";
import fs from "node:fs";
import { LAB, readState, type ClusterNode } from "../state";
import { readText, remove, succeeds, waitUntil } from "../system";
import { createBridge, forgetNeighbours, nodePid, serveDhcp, unplugAll } from "./lan";

export const SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin";

const cgroupOf = (name: string): string => `${LAB}/cgroup/${name}`;
const bootLog = (name: string): string => `${LAB}/nodes/${name}/boot.log`;

function boot({ name, ip }: ClusterNode): void {
  fs.mkdirSync(cgroupOf(name));
  const log = fs.openSync(bootLog(name), "w");
  const script = `echo 0 >"$0" && unshare --mount --propagation unchanged --net --uts --ipc --cgroup --pid --fork "$@"; echo "boot failed"`;
  const args = ["-c", script, `${cgroupOf(name)}/cgroup.procs`, `${LAB}/code/node/boot.sh`, LAB, name, ip];
  spawn("bash", args, { detached: true, stdio: ["ignore", log, log], env: { PATH: SYSTEM_PATH }, cwd: "/" }).unref();
  fs.closeSync(log);
}

export function startNodes(): void {
  const { nodes, bridges } = readState();
  nodes.forEach(boot);
  for (const { name } of nodes) {
    const hasFailed = () => readText(bootLog(name)).includes("boot failed");
    waitUntil(`node ${name} is up`, () => nodePid(name) !== "" || hasFailed(), 120);
    if (hasFailed()) throw new Error(`node ${name}: ${readText(bootLog(name)).trim()}`);
  }
  bridges.forEach(createBridge);
  forgetNeighbours();
  serveDhcp("on", false);
}

/** Ends every process of the nodes, containers included. What they wrote outside their storages goes with them. */
export function killNodes(): void {
  for (const { name } of readState().nodes) {
    fs.writeFileSync(`${cgroupOf(name)}/cgroup.kill`, "1");
    const removeCgroups = ["-depth", "-type", "d", "-exec", "rmdir", "{}", "+"];
    waitUntil(`node ${name} is gone`, () => succeeds("find", [cgroupOf(name), ...removeCgroups]));
    remove(`${LAB}/nodes/${name}/pid`);
  }
  unplugAll();
}
