import { randomBytes } from "node:crypto";
import type { Readable, Writable } from "node:stream";
import type { WriteStream } from "node:tty";
import type { ClientChannel } from "ssh2";
import { ExitCode, HelperError } from "../errors";
import { connectionLost } from "./envelope";
import type { Link } from "./link";
import { command } from "./quote";
import { sshBetweenNodes, type ClusterMember } from "./through";

/** A script whose streams are the caller's. It is in the node's process list, so it must hold no secret. */
export interface Attachment {
  label: string;
  script: string;
  input: Readable;
  output: Writable;
  errors: Writable;
  /** Gives the script a terminal of this one's size. */
  terminal?: WriteStream;
  /** Runs it on this other node of the cluster. */
  member?: ClusterMember;
  /** Called once the script runs, before any input is read. */
  onBegin?(): void;
}

const PATH = 'export PATH="$PATH:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"';

/** Encoded, since the login shell may be any shell, and standard input is the user's. */
const commandLineOf = (script: string): string =>
  command("bash", "--norc", "-c", 'eval "$(echo $0 | base64 -d)"', Buffer.from(script).toString("base64"));

function wrapped({ script, member, terminal }: Attachment, mark: string): string {
  const line = commandLineOf(`${PATH}; cd /; printf ${mark}\n${script}`);
  if (!member) return line;
  const { prelude, ssh } = sshBetweenNodes(member, line, terminal ? "-tt" : "-T");
  return commandLineOf(`${prelude}\nexec ${ssh}`);
}

const windowOf = ({ rows, columns }: WriteStream) => ({ rows: rows || 24, cols: columns || 80 });

/** Joins the streams once the mark has come: what a login prints before it is not the script's output. */
function join(channel: ClientChannel, { input, output, errors, onBegin }: Attachment, mark: string) {
  const login = { hasBegun: false, stdout: Buffer.alloc(0), stderr: [] as Buffer[] };
  const keepErrors = (chunk: Buffer): void => void login.stderr.push(chunk);
  const awaitMark = (chunk: Buffer): void => {
    login.stdout = Buffer.concat([login.stdout, chunk]);
    const at = login.stdout.indexOf(mark);
    if (at === -1) return;
    login.hasBegun = true;
    onBegin?.();
    output.write(login.stdout.subarray(at + mark.length));
    // The two streams are not in step, so these may be the script's already.
    errors.write(Buffer.concat(login.stderr));
    channel.off("data", awaitMark).pipe(output, { end: false });
    channel.stderr.off("data", keepErrors).pipe(errors, { end: false });
    input.pipe(channel);
  };
  channel.on("data", awaitMark);
  channel.stderr.on("data", keepErrors);
  return login;
}

/** Gives the script's status. `prefix` is what makes the user root. */
export async function attach(link: Link, host: string, prefix: string, attachment: Attachment): Promise<number> {
  const { label, input, output, terminal } = attachment;
  const mark = randomBytes(12).toString("hex");
  const pty = terminal && { ...windowOf(terminal), term: process.env.TERM || "xterm" };
  const channel = await link.open(prefix + wrapped(attachment, mark), pty).catch((cause: Error) => {
    throw connectionLost(host, label, cause.message);
  });
  const login = join(channel, attachment, mark);
  let status: number | undefined;
  // Not "exit", which a quick script may have sent along with the session's start. A signal gives null.
  channel.on("close", (code?: number | null) => (status = code === null ? ExitCode.ssh : code));

  const resize = (): void => terminal && channel.setWindow(windowOf(terminal).rows, windowOf(terminal).cols, 0, 0);
  terminal?.on("resize", resize);
  // A reader such as `head` may leave early.
  const readerLeft = new Promise<void>((resolve) => output.once("error", () => resolve())).then(() => (status ??= 0));
  await Promise.race([link.untilOver(channel), readerLeft]);
  terminal?.off("resize", resize);
  input.unpipe(channel);

  if (login.hasBegun && status !== undefined) return status;
  if (login.hasBegun) throw connectionLost(host, label, link.lostBecause ?? "the session was ended");
  throw new HelperError(ExitCode.unreachable, `"${label}" did not start on ${attachment.member?.node ?? host}`, {
    phase: "connect",
    logTail: Buffer.concat([login.stdout, ...login.stderr])
      .toString()
      .split("\n"),
    remedy: "`npx helper-container doctor` checks the way to each node.",
  });
}
