import { ExitCode, HelperError } from "../errors";
import { connectionLost, Envelope } from "./envelope";
import { command, quote } from "./quote";
import type { CommandResult, RunOptions, Shell } from "./shell";
import { traced } from "./trace";

export interface ClusterMember {
  node: string;
  /** From the cluster's member list. Without it, the node's name must resolve. */
  ip?: string;
}

/** What ssh says when a connection ends after the login, by when the script may have begun. */
const DROPPED = /closed by remote host|client_loop|Timeout, server .* not responding/;

/** Shell code that runs ssh as the nodes of a cluster do among themselves. `prelude` must come before it. */
export function sshBetweenNodes(
  { node, ip }: ClusterMember,
  commandLine: string,
  terminal: "-T" | "-tt",
): { prelude: string; ssh: string } {
  const knownHosts = `/etc/pve/nodes/${node}/ssh_known_hosts`;
  const options = (...settings: string[]): string => command(...settings.flatMap((setting) => ["-o", setting]));
  const always = options("BatchMode=yes", `HostKeyAlias=${node}`, "ConnectTimeout=10", "ServerAliveInterval=15");
  const quiet = terminal === "-tt" ? ` ${options("LogLevel=ERROR")}` : "";
  return {
    prelude: `if [ -f ${quote(knownHosts)} ]; then set -- ${options(`UserKnownHostsFile=${knownHosts}`, "GlobalKnownHostsFile=none")}; fi`,
    ssh: `ssh ${terminal} -e none ${always}${quiet} "$@" ${command(`root@${ip ?? node}`, commandLine)}`,
  };
}

function hopScript(member: ClusterMember, envelope: Envelope): string {
  const { prelude, ssh } = sshBetweenNodes(member, envelope.commandLine, "-T");
  // printf is built in, so the script stays out of the process list; a here-document could put it on disk.
  // It is encoded because bash takes quadratic time over a word with many quotes.
  return `${prelude}\nprintf %s ${Buffer.from(envelope.input).toString("base64")} | base64 -d | ${ssh}`;
}

async function runOn(shell: Shell, member: ClusterMember, script: string, options: RunOptions): Promise<CommandResult> {
  const name = `node ${member.node}${member.ip === undefined ? "" : ` (${member.ip})`}`;
  const envelope = new Envelope(script);
  const hopOptions = { ...options, label: `${options.label} on ${name}`, sensitive: true };
  const hop = await shell.run(hopScript(member, envelope), hopOptions);
  const result = envelope.result(hop);
  if (result) return result;
  if (envelope.began(hop) || DROPPED.test(hop.stderr)) {
    throw connectionLost(name, options.label, "the session between the nodes ended");
  }
  throw new HelperError(ExitCode.unreachable, `${name} cannot be reached from the first node`, {
    phase: "connect",
    logTail: envelope.lastLines(hop),
    remedy: /Host key verification|Permission denied/.test(hop.stderr)
      ? "The nodes do not trust each other's SSH keys. Run `pvecm updatecerts` on both."
      : "Check that the node is up; `pvecm status` lists the members that are.",
  });
}

/** A root shell on another node of the cluster, reached from the node that `shell` is on. */
export function through(shell: Shell, member: ClusterMember): Shell {
  return {
    run: (script, options) => traced(member.node, script, options, () => runOn(shell, member, script, options)),
  };
}
