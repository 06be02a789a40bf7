import * as z from "zod";
import { badReply, linesOf } from "../../proxmox";
import { quote, type Shell } from "../../ssh";

const LOG_ROOT = "/var/log/helper-container";
export const BASE_LOG = `${LOG_ROOT}/base.log`;
const WINDOW_BYTES = 64 * 1024;

/** Keeps a name to one harmless path segment. */
const segment = (name: string): string =>
  encodeURIComponent(name).replace(/^\.|[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16)}`);

export interface LogPaths {
  /** Proxmox's commands. */
  build: string;
  /** What ran inside the container. */
  install: string;
}

const logsIn = (folder: string): LogPaths => ({ build: `${folder}/build.log`, install: `${folder}/install.log` });

/** `parent` tells apart resources of one name in different components. */
export function logPaths(owner: { project: string; stack: string; resource: string; parent?: string }): LogPaths {
  const name = segment(owner.resource) + (owner.parent ? `@${segment(owner.parent).slice(-100)}` : "");
  return logsIn([LOG_ROOT, segment(owner.project), segment(owner.stack), name].join("/"));
}

export interface LogView {
  /** Whether a job still writes to it. */
  running: boolean;
  size: number;
  /** The task begun last. */
  task: string;
  /** The log from `offset` on; only its end if that is too much. */
  text: string;
}

/** Returns as soon as the job ends, or after `waitSeconds`. */
export async function viewLog(
  shell: Shell,
  path: string,
  offset: number,
  waitSeconds: number,
  windowBytes = WINDOW_BYTES,
): Promise<LogView> {
  const label = "read the install log";
  const script = `log=${quote(path)}
[ -e "$log" ] || { printf 'ended 0\\n\\n'; exit; }
flock -s -w ${waitSeconds} "$log" true && state=ended || state=running
size=$(stat -c %s "$log")
start=$((size < ${offset} ? 0 : ${offset}))
start=$((size - start > ${windowBytes} ? size - ${windowBytes} : start))
echo "$state $size"
echo "$(grep -a '^\\[TASK\\] ' "$log" | tail -n 1 | cut -c 8-)"
tail -c +$((start + 1)) "$log" | head -c $((size - start))`;
  const { stdout, stderr } = await shell.run(script, { label });
  const [head, state, size, task = ""] = /^(ended|running) (\d+)\n([^\n]*)\n/.exec(stdout) ?? [];
  if (head === undefined) throw badReply(label, stdout + stderr);
  return { running: state === "running", size: Number(size), task, text: stdout.slice(head.length) };
}

const reportSchema = z
  .object({
    /** Of the whole job, as told from inside; absent if it never got that far. */
    status: z.coerce.number(),
    /** Of `lxc-attach`. */
    exit: z.coerce.number(),
    task: z.string(),
    failed: z.string(),
    line: z.string(),
    command: z.string(),
    problem: z.string(),
    remedy: z.string(),
    /** `step SECONDS` or `job SECONDS`, by the limit that was hit. */
    timedOut: z.string(),
    installed: z.string(),
    /** How many packages have newer versions. */
    pending: z.coerce.number(),
    /** The volume ID of a base that is ready. */
    base: z.string(),
    /** What the user should hear after an install. */
    notice: z.string().transform((text) => text.replaceAll("\\n", "\n")),
    /** An earlier run of the installer broke off. */
    tainted: z.string(),
    /** Some task, perhaps not the one that failed, could not look a name up. */
    unresolved: z.string(),
  })
  .partial();

export type JobReport = z.infer<typeof reportSchema> & {
  /** The output of the last task. */
  tail: string[];
};

/** Reads the end of a log whose job has ended. A job that was killed on the node leaves no report. */
export function parseReport(text: string): JobReport {
  const lines = text.split("\n").filter(Boolean);
  const end = lines.at(-1)?.startsWith("[END] ") ? lines.pop() : undefined;
  const tail = lines.slice(lines.findLastIndex((line) => /^\[(JOB|TASK)\] /.test(line)) + 1);
  return { ...reportSchema.parse(JSON.parse(end?.slice("[END] ".length) ?? "{}")), tail };
}

export interface FoundLogs {
  project: string;
  stack: string;
  resource: string;
  paths: LogPaths;
  /** When either log was last written to, in seconds. */
  modified: number;
}

/** The resources that have logs on a node. */
export async function findLogs(shell: Shell): Promise<FoundLogs[]> {
  const script = `[ ! -d ${LOG_ROOT} ] || find ${LOG_ROOT} -mindepth 4 -maxdepth 4 -name '*.log' -printf '%T@/%P\\n'`;
  const found = new Map<string, FoundLogs>();
  for (const line of linesOf((await shell.run(script, { label: "list the logs" })).stdout).sort()) {
    const [modified, ...segments] = line.split("/").slice(0, 4);
    const [project = "", stack = "", resource = ""] = segments.map((text) =>
      decodeURIComponent(text.replace(/@.*/, "")),
    );
    const folder = [LOG_ROOT, ...segments].join("/");
    found.set(folder, { project, stack, resource, paths: logsIn(folder), modified: Number(modified) });
  }
  return [...found.values()];
}
