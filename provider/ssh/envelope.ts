import { randomBytes } from "node:crypto";
import { ExitCode, HelperError } from "../errors";
import { command, refuseNul } from "./quote";
import type { CommandResult } from "./shell";

/**
 * Takes a mark as $1 and the script on standard input. The mark at both ends of the input proves that it is whole; the
 * marks round the output tell it from what a login prints, and the script's status from that of ssh or sudo.
 * The login shell may be any shell, so this is one line with no single quote, backslash or exclamation mark.
 */
const LAUNCHER = [
  'set -- "$1" "$(cat)"',
  'case $2 in "echo $1:astray; exit;"*"#$1") ;; *) echo "the script did not arrive whole" >&2; exit 1 ;; esac',
  'export LC_ALL=C.UTF-8 PATH="$PATH:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"',
  "unset LANGUAGE",
  "umask 022",
  "cd /",
  'echo "$1:begin"',
  'echo "$1:begin" >&2',
  '(eval "set --; ${2#*exit;}") </dev/null',
  'echo "$1:end:$?"',
].join("; ");

/** A script, wrapped for one trip over SSH. */
export class Envelope {
  readonly #mark = randomBytes(12).toString("hex");
  readonly commandLine = command("bash", "--norc", "-c", LAUNCHER, "bash", this.#mark);
  readonly input: string;

  constructor(script: string) {
    refuseNul(script);
    // A shell that a profile starts in the launcher's place reads this too, and must not run the script.
    this.input = `echo ${this.#mark}:astray; exit;${script}\n#${this.#mark}`;
  }

  /** Whether the output shows that the script began to run. */
  began({ stdout }: { stdout: string }): boolean {
    return stdout.includes(`${this.#mark}:begin\n`);
  }

  wentAstray({ stdout }: { stdout: string }): boolean {
    return stdout.includes(`${this.#mark}:astray`);
  }

  /** The script's own output and status, if it ran to its end. */
  result(output: { stdout: string; stderr: string }): CommandResult | undefined {
    const end = new RegExp(`${this.#mark}:end:(\\d+)\n`).exec(output.stdout);
    if (!end) return undefined;
    const stdout = this.#afterBegin(output.stdout.slice(0, end.index));
    return { status: Number(end[1]), stdout, stderr: this.#afterBegin(output.stderr) };
  }

  /** What was printed, for the report of a script that did not run to its end. */
  lastLines({ stdout, stderr }: { stdout: string; stderr: string }): string[] {
    // Whole lines only: half a secret would not be recognised.
    return [stdout, stderr].flatMap((text) => this.#afterBegin(text).split("\n").slice(-20)).filter(Boolean);
  }

  #afterBegin(text: string): string {
    const begin = `${this.#mark}:begin\n`;
    const at = text.indexOf(begin);
    return at === -1 ? text : text.slice(at + begin.length);
  }
}

export function connectionLost(host: string, label: string, reason: string): HelperError {
  return new HelperError(ExitCode.ssh, `lost the connection to ${host} during "${label}": ${reason}`, {
    phase: "connect",
    remedy: "The command may or may not have taken effect. Run again once the host is reachable.",
  });
}
