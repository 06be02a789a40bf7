import { ExitCode, HelperError } from "../../errors";
import { quote, type Shell } from "../../ssh";
import { linesOf } from "../batch";
import { GUARD_FAILED } from "./commands";
import type { NodeCommand } from "./node-command";

const COMMAND_SECONDS = 1800;
const SLOW_COMMAND_SECONDS = 24 * 3600;

export type FailureKind = "busy" | "locked" | "idTaken" | "guard" | "noSnapshots" | "noRename" | "other";

const KNOWN_FAILURES: { pattern: RegExp; kind?: FailureKind; code: number; remedy: string }[] = [
  {
    pattern: new RegExp(GUARD_FAILED),
    kind: "guard",
    code: ExitCode.idInUse,
    remedy: "The container changed hands or nodes meanwhile, and was not touched. Run `pulumi refresh`.",
  },
  {
    // A start that is slow or fails says "problem with monitor socket, but continuing anyway: got timeout".
    pattern: /(?<!continuing anyway: )got timeout|got lock request timeout/,
    kind: "busy",
    code: ExitCode.lockTimeout,
    remedy: "Another task keeps the node busy. Try again when it is done.",
  },
  {
    pattern: /is locked \(/,
    kind: "locked",
    code: ExitCode.temporary,
    remedy: "Try again when the task that holds the container is done.",
  },
  {
    pattern: /(CT|VM) \d+ already exists/,
    kind: "idTaken",
    code: ExitCode.idInUse,
    remedy: "Choose another `ctid`, or leave it out.",
  },
  {
    pattern: /snapshot feature is not available/,
    kind: "noSnapshots",
    code: ExitCode.snapshot,
    remedy: "Snapshots need a storage that has them, and no bind mounts.",
  },
  {
    pattern: /does not support moving of this disk/,
    kind: "noRename",
    code: ExitCode.storageUnusable,
    remedy: "The storage cannot rename a volume, which swapping a root disk takes. Choose another `containerStorage`.",
  },
  { pattern: /no quorum/, code: ExitCode.noQuorum, remedy: "Bring the cluster's missing nodes back, then try again." },
  {
    pattern: /unsupported \S+ version/i,
    code: ExitCode.nodeTooOld,
    remedy: "The node is older than the template. Upgrade its pve-container package, or set an older `version`.",
  },
  {
    pattern: /^(rsync|tar): .*No space left on device/m,
    code: ExitCode.noSpace,
    remedy:
      "The files do not fit the new disk; those from ZFS need room for their size without compression. Raise `disk`, or the mount's `size`, and check that the storage is not full.",
  },
  {
    pattern: /not enough free space|No space left on device|out of space|reached threshold/,
    code: ExitCode.noSpace,
    remedy:
      "Free some space on the storage, choose another `containerStorage`, or check that `disk` fits the template.",
  },
  {
    pattern: /protection mode enabled/,
    code: ExitCode.notPermitted,
    remedy: "Set `protection: false` and run `pulumi up` first, or switch protection off in Proxmox.",
  },
  {
    pattern: /Failed to update the container's filesystem/,
    code: ExitCode.general,
    remedy:
      "The volume grew, and its file system did not. The next `pulumi up` tries again; it may take a stopped container.",
  },
  { pattern: /bridge '.*' does not exist/, code: ExitCode.bridge, remedy: "Create that bridge, or change `brg`." },
  {
    pattern: /Failed to run (lxc\.hook|autodev hooks)/,
    code: ExitCode.notRunning,
    remedy:
      "One of Proxmox's hooks failed, which says why only under `pct start ID --debug`. Mend that, then try again.",
  },
];

const CODE_BY_PHASE: Record<string, number> = {
  create: ExitCode.createFailed,
  start: ExitCode.notRunning,
  backup: ExitCode.snapshot,
};

/** What a command printed, and whether it said that it failed. Some exit 0 after failing, so read the state back. */
export class Outcome {
  private readonly known: (typeof KNOWN_FAILURES)[number] | undefined;

  constructor(
    private readonly command: NodeCommand,
    private readonly status: number,
    readonly output: string,
    private readonly logPath: string,
  ) {
    this.known = KNOWN_FAILURES.find(({ pattern }) => pattern.test(output));
  }

  get failure(): FailureKind | undefined {
    return this.known?.kind ?? (this.status === 0 ? undefined : "other");
  }

  /** What a Proxmox task warned of. It exits 0 all the same. */
  get warnings(): string[] {
    return linesOf(this.output).flatMap((line) => /^WARN: (.*)/.exec(line)?.[1] ?? []);
  }

  /** pct's own exit status is a leftover errno, so the code comes from its words. */
  toError(problem = `\`${this.command.label}\` failed`, code?: number): HelperError {
    const { label, phase } = this.command;
    const lines = linesOf(this.output);
    return new HelperError(this.known?.code ?? code ?? CODE_BY_PHASE[phase] ?? ExitCode.general, `${problem}.`, {
      phase,
      command: label,
      logTail: lines,
      logPath: this.logPath,
      remedy: this.known?.remedy ?? "Mend what the log names, then try again: the next run carries on from here.",
    });
  }
}

/** Shell code that creates a log for root's eyes only, and opens it as file descriptor 9. */
export function openLog(logPath: string): string {
  return `log=${quote(logPath)}\n(umask 077 && mkdir -p "\${log%/*}" && : >>"$log") && exec 9>>"$log" || exit`;
}

/** Shell code that waits for a command which an interrupted run has left behind. */
export function awaitIdle(logPath: string): string {
  return `[ ! -e ${quote(logPath)} ] || flock -s ${quote(logPath)} true`;
}

/**
 * Runs a command and logs it. The log doubles as the resource's lock, so there is no lock file to leave behind.
 * Output is captured on the node, since Proxmox aborts a task halfway when its reader goes away.
 */
export async function runCommand(
  shell: Shell,
  logPath: string,
  command: NodeCommand,
  limitSeconds = Infinity,
): Promise<Outcome> {
  const script = `${openLog(logPath)}
flock 9
output=$(exec 2>&1 9>&-
${command.script}
)
status=$?
printf '==> %s  %(%F %T)T, status %s\\n%s' ${quote(command.label)} -1 $status "\${output:+$output$'\\n'}" >&9
${command.wholeOutput ? "cat" : "tail -n 40"} <<<"$output"
exit $status`;
  const timeoutSeconds = Math.min(limitSeconds, command.slow ? SLOW_COMMAND_SECONDS : COMMAND_SECONDS);
  const { status, stdout, stderr } = await shell.run(script, { label: command.label, timeoutSeconds });
  return new Outcome(command, status, stdout + stderr, logPath);
}
