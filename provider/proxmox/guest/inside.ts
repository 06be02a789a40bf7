import { ExitCode, HelperError } from "../../errors";
import { command, quote, shippedScript, type Shell } from "../../ssh";
import { linesOf, runBatch } from "../batch";
import { execArgv } from "../commands/commands";

// Short work inside a running container. Its own programs do it, under its own confinement, so a link in there leads
// to none of the node's files. lxc-attach can exit 1 while its command runs on, so only what is printed counts.

const LOOK_SECONDS = 20;
const DONE = "done";

/** The script travels on standard input, through a built-in of bash. */
function inside(ctid: number, script: string, seconds: number, mostBytes: number): string {
  const enter = command("timeout", "-s", "KILL", String(seconds), ...execArgv(ctid, "sh"));
  return `printf '%s\\n' ${quote(script)} | ${enter} 2>&1 | head -c ${mostBytes}`;
}

/** A script of ours, in plain sh, that only reads. */
export interface Look {
  ctid: number;
  script: string;
  mostBytes: number;
}

/** What each printed, in one round trip. Nothing for one that did not get to its end, as in a frozen container. */
export async function lookInside(shell: Shell, looks: readonly Look[]): Promise<(string | undefined)[]> {
  const commands = looks.map(({ ctid, script, mostBytes }, index) => [
    String(index),
    inside(ctid, `(\n${script}\n) </dev/null 2>/dev/null; printf ${DONE}`, LOOK_SECONDS, mostBytes + DONE.length),
  ]);
  const replies = await runBatch<string>(shell, "look inside containers", Object.fromEntries(commands));
  return Object.values(replies).map(({ text }) => (text.endsWith(DONE) ? text.slice(0, -DONE.length) : undefined));
}

/** The start of a file; empty where there is none. */
export async function readGuestFile(shell: Shell, ctid: number, path: string): Promise<string> {
  const mostBytes = 64 * 1024;
  const [text = ""] = await lookInside(shell, [
    { ctid, script: command("head", "-c", String(mostBytes), path), mostBytes },
  ]);
  return text;
}

export interface ScriptResult {
  status: number;
  /** Cut off at `mostBytes`. */
  stdout: Buffer;
  /** Its end. */
  stderr: string;
  isTimedOut: boolean;
}

/** Runs a script as a step is run, but gives its output instead of logging it. `guard` must pass first. */
export async function runInside(
  shell: Shell,
  guard: string,
  { ctid, script, mostBytes }: Look,
  seconds: number,
): Promise<ScriptResult> {
  const call = command("run", script.replaceAll("\r\n", "\n"), String(seconds), String(mostBytes));
  const whole = inside(
    ctid,
    `${shippedScript("proxmox/guest/run-inside.sh")}\n${call}`,
    seconds + LOOK_SECONDS,
    mostBytes * 2 + 16384,
  );
  const label = `run a script in container ${ctid}`;
  const options = { label, sensitive: true, timeoutSeconds: seconds + 2 * LOOK_SECONDS };
  const { stdout, stderr } = await shell.run(`${guard}\nSECONDS=0\n${whole}\necho "took $SECONDS"`, options);
  const [, status, out = "", err = "", took] = /^ran (\d+) (\S*) (\S*)\ntook (\d+)$/m.exec(stdout) ?? [];
  if (status === undefined) {
    throw new HelperError(ExitCode.notRunning, `Could not ${label}.`, {
      phase: "step",
      logTail: linesOf(stdout + stderr).filter((line) => !/^(ran|took) /.test(line)),
      remedy: "Check that the container runs, then try again.",
    });
  }
  return {
    status: Number(status),
    stdout: Buffer.from(out, "base64"),
    stderr: Buffer.from(err, "base64").toString(),
    isTimedOut: status === "137" && Number(took) >= seconds,
  };
}

/** curl's statuses for a server that took the connection, and then spoke something other than HTTP. */
const NOT_HTTP = [1, 35, 52, 56];

/**
 * Why an address does not answer, or nothing if it does: a URL with a status below 500, else a TCP port. It is asked
 * from the container's own network, so that no firewall or VLAN is in between. Upstream prints `http://` before the
 * ports of databases too, hence `anyProtocol`.
 */
export async function probe(
  shell: Shell,
  pid: number,
  address: string,
  anyProtocol: boolean,
): Promise<string | undefined> {
  const url = address.replace(/^ws/, "http");
  const { protocol, hostname, port } = new URL(url);
  const isWeb = protocol.startsWith("http");
  const curl = ["curl", "-q", "-gksS", "--noproxy", "*", "-m", "10", "-o", "/dev/null", "-w", "HTTP %{http_code}", url];
  const connect = ["timeout", "5", "bash", "-c", ': >"$0"', `/dev/tcp/${hostname.replace(/[[\]]/g, "")}/${port}`];
  const ask = command("nsenter", "-t", String(pid), "-n", ...(isWeb ? curl : connect));
  const { status, text } = (await runBatch(shell, `ask ${address}`, { ask })).ask;
  if (!isWeb) return status === 0 ? undefined : "The port takes no connection.";
  // The status decides, and not curl's own: a stream that never ends has answered too.
  const code = Number(/HTTP (\d+)$/.exec(text)?.[1] ?? 0);
  if (code > 0) return code < 500 ? undefined : `HTTP ${code}`;
  return anyProtocol && NOT_HTTP.includes(status) ? undefined : (linesOf(text)[0] ?? "No answer.");
}
