import { ExitCode, HelperError } from "../../errors";
import { command, type CommandResult, type Shell } from "../../ssh";
import { gathered } from "../batch";

/** Longer than the limits that a look inside and a probe have of their own. */
const USUAL_SECONDS = 25;
const TRAVEL_SECONDS = 15;

/** A process that no signal ends, as on a dead share, holds only the pipe to base64, and that one can be ended. */
const RUN_ONE = `script=$(base64 -d); { (eval "$script") </dev/null 2>&1; printf '\\n%s' $?; } | base64 -w0 && printf .`;

interface Job {
  script: string;
  seconds: number;
}

async function runAll(shell: Shell, jobs: Job[]): Promise<(CommandResult | undefined)[]> {
  const start = ({ script, seconds }: Job, n: number): string => {
    const run = command("timeout", "-s", "KILL", seconds, "bash", "--norc", "-c", RUN_ONE);
    return `exec {fd${n}}< <(exec 2>/dev/null; printf %s ${Buffer.from(script).toString("base64")} | ${run})`;
  };
  const script = [...jobs.map(start), ...jobs.map((_, n) => `cat <&$fd${n}; echo`)].join("\n");
  const timeoutSeconds = Math.max(...jobs.map(({ seconds }) => seconds)) + TRAVEL_SECONDS;
  const { stdout } = await shell.run(script, { label: "look at containers", timeoutSeconds, sensitive: true });
  return stdout.split("\n").map((line) => {
    if (!line.endsWith(".")) return undefined;
    const text = Buffer.from(line.slice(0, -1), "base64").toString();
    const end = text.lastIndexOf("\n");
    return { status: Number(text.slice(end + 1)), stdout: text.slice(0, end), stderr: "" };
  });
}

/**
 * A shell for scripts that only read. Those that come at about the same time share one round trip, and run side by
 * side. Each is ended at its own time limit, with an error that `isTooSlow` tells. Both streams arrive as `stdout`.
 */
export function sideBySide(shell: Shell): Shell {
  const ask = gathered((jobs: Job[]) => runAll(shell, jobs));
  return {
    async run(script, { label, timeoutSeconds: seconds = USUAL_SECONDS }) {
      const result = await ask({ script, seconds });
      if (result) return result;
      throw new HelperError(ExitCode.timeout, `Could not ${label} within ${seconds} s.`, {
        phase: "read",
        remedy: "Check the node's load, and whether one of its storages hangs.",
      });
    },
  };
}

export const isTooSlow = (error: unknown): boolean =>
  error instanceof HelperError && error.code === ExitCode.timeout && error.phase === "read";

/** For `catch`: no result where the script ran out of time. A node that does not answer is still an error. */
export function unlessTooSlow(error: unknown): undefined {
  if (isTooSlow(error)) return undefined;
  throw error;
}
