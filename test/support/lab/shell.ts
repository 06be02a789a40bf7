// Ways into the lab's nodes and containers. None of them shows in the logs of SSH sessions.
import { spawnSync } from "node:child_process";
import { findGuest } from "../../lab/cluster-files";
import { ENTER } from "../../lab/host/lan";
import { LAB, readState } from "../../lab/state";
import { readText, run } from "../../lab/system";

export interface NodeOptions {
  /** Default: pve. */
  node?: string;
  input?: string;
}

export interface Result {
  status: number | null;
  stdout: string;
  stderr: string;
}

/** Runs a program on a node as root, whatever comes of it. */
export function attempt(command: string[], { node = "pve", input = "" }: NodeOptions = {}): Result {
  const { status, stdout, stderr } = spawnSync(ENTER, [node, ...command], {
    input,
    encoding: "utf8",
    maxBuffer: 1 << 28,
  });
  return { status, stdout, stderr };
}

/** Runs a bash script on a node as root. Returns its trimmed stdout; throws if its status is not 0. */
export function onNode(script: string, { node = "pve", input = "" }: NodeOptions = {}): string {
  return run(ENTER, [node, "bash", "-c", script], { input }).trim();
}

export function nodeOf(ctid: number): string {
  const guest = findGuest(Number(ctid));
  if (!guest) throw new Error(`The lab has no guest ${ctid}.`);
  return guest.node;
}

/** Like `onNode`, in a running container on whichever node. It is no stand-in call, so no fault or log sees it. */
export function inGuest(ctid: number, script: string, input = ""): string {
  const attach = ["lxc-attach", "-n", String(ctid), "--clear-env", "--set-var", "HOME=/root", "--"];
  return run(ENTER, [nodeOf(ctid), ...attach, "bash", "-c", script], { input }).trim();
}

/** Runs pct on the first node. Returns its trimmed stdout; throws if its status is not 0. */
export function pct(...args: (string | number)[]): string {
  return run(ENTER, ["pve", "pct", ...args.map(String)], { input: "" }).trim();
}

/** `pvesh get` on the first node, parsed. */
export function pvesh<T = unknown>(path: string, ...options: string[]): T {
  return JSON.parse(run(ENTER, ["pve", "pvesh", "get", path, ...options, "--output-format", "json"])) as T;
}

/** `admin` has `sudo -n` and `visitor` has not. All three take the key and the password. */
export type User = "root" | "admin" | "visitor";

/** The stack config that reaches a node: LAB_CONFIG, or a variation of it. */
export function stackConfig({ node = "pve", user = "root" as User, password = false } = {}): Record<string, string> {
  return {
    "helper:host": readState().nodes.find(({ name }) => name === node)!.ip,
    "helper:user": user,
    "helper:hostKey": readText(`${LAB}/keys/${node}.pub`).trim(),
    [password ? "helper:password" : "helper:privateKey"]: readText(`${LAB}/keys/${password ? "password" : "client"}`),
  };
}

/** Polls until `probe` gives something truthy without throwing, and returns that. */
export async function eventually<T>(probe: () => T | Promise<T>, seconds = 600): Promise<NonNullable<T>> {
  const deadline = Date.now() + seconds * 1000;
  for (let cause: unknown; ; await new Promise((resume) => setTimeout(resume, 50))) {
    try {
      const value = await probe();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`Still not true after ${seconds} s: ${probe}`, { cause });
  }
}
