import { command, type Shell } from "../../ssh";
import { badReply, linesOf } from "../batch";
import { parseRuntimes, type Runtime } from "../cluster/runtime";
import { unlessTooSlow } from "./side-by-side";

const ANSWER_SECONDS = 15;

/** `silent`: LXC's monitor of the container does not answer. */
export type RunState = { is: "running" | "frozen"; runtime: Runtime } | { is: "stopped" | "silent"; runtime?: never };

/** Asks about this container alone: `lxc-ls` leaves a frozen one out, and waits for every one that hangs. */
export async function readRunState(shell: Shell, ctid: number): Promise<RunState> {
  const label = `ask whether container ${ctid} runs`;
  const script = `info=$(lxc-info -n ${ctid} -s -p 2>&1); echo "$info"
pid=$(sed -n 's/^PID: *//p' <<<"$info")
[ -z "$pid" ] || echo "${ctid} $pid $(nsenter -t "$pid" -n ip -j addr 2>/dev/null || echo '[]')"`;
  const reply = await shell.run(script, { label, timeoutSeconds: ANSWER_SECONDS }).catch(unlessTooSlow);
  if (!reply) return { is: "silent" };
  const runtime = parseRuntimes({ status: reply.status, text: reply.stdout }).containers.get(ctid);
  if (runtime) return { is: /^State: *FR/m.test(reply.stdout) ? "frozen" : "running", runtime };
  // LXC knows nothing of one that has never been started.
  if (/^State:|doesn't exist/m.test(reply.stdout)) return { is: "stopped" };
  throw badReply(label, reply.stdout);
}

/** What Proxmox is doing on a node, which tells a lock that is in use from one that was left behind. */
export interface Activity {
  isBackingUp: boolean;
  /** The guests that a task or a `pct` command works on. */
  busy: Set<number>;
}

const TASK = /^task UPID:(?:[^:]*:){4}(vz\w+|move_volume|resize):(\d*)/;
const TOOL = /^(?:\S*\/\S+ (?:-\S+ )*){0,2}(?:\S*\/)?(vzdump|pct)\b ?(.*)/;

/** From the command lines of the node's processes. A task's worker has its UPID there. */
export function parseActivity(text: string): Activity {
  const work = linesOf(text).flatMap((line) => {
    const [, kind, rest = ""] = TASK.exec(line) ?? TOOL.exec(line) ?? [];
    return kind === undefined || /^(exec|enter|console) /.test(rest) ? [] : [{ kind, words: rest.split(" ") }];
  });
  return {
    isBackingUp: work.some(({ kind }) => kind === "vzdump"),
    busy: new Set(work.flatMap(({ words }) => words.filter((word) => /^\d+$/.test(word)).map(Number))),
  };
}

export async function readActivity(shell: Shell): Promise<Activity> {
  const label = "list the node's tasks";
  const { status, stdout } = await shell.run("ps -eww -o args=", { label });
  if (status !== 0) throw badReply(label, stdout);
  return parseActivity(stdout);
}

/** For inside a container: prints its release as `os ID VERSION`. */
export const OS_SCRIPT = '(. /etc/os-release && echo "os $ID $VERSION_ID")';

export function parseOs(text: string): { id: string; version?: string } | undefined {
  const [, id, version] = /^os ([\w.-]{1,30}) ([\w.-]{1,30})?$/m.exec(text) ?? [];
  return id === undefined ? undefined : { id, version };
}

/** For inside a container: prints `disk NUMBER PERCENT` for each path. */
export const diskScript = (paths: readonly string[]): string =>
  paths
    .map((path, n) => `${command("df", "-Pk", path)} | sed -n '2s/^[^%]* \\([0-9]*\\)% .*/disk ${n} \\1/p'`)
    .join("\n");

export function parseDisks(text: string, paths: readonly string[]): { path: string; percent: number }[] {
  return paths.flatMap((path, n) => {
    const percent = new RegExp(`^disk ${n} (\\d{1,3})$`, "m").exec(text)?.[1];
    return percent === undefined ? [] : [{ path, percent: Number(percent) }];
  });
}

/** Commands that a message asks the user to run on a node. */
export const remedies = {
  unlock: (ctid: number, lock: string): string => `pct ${lock === "mounted" ? "unmount" : "unlock"} ${ctid}`,
  thaw: (ctid: number): string => `lxc-unfreeze -n ${ctid}`,
  restart: (ctid: number): string => `pct reboot ${ctid}`,
};
