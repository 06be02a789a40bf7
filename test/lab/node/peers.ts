// The way one node reaches another.
import { readState, type ClusterNode } from "../state";

export function requireNode(name: string): ClusterNode {
  const node = readState().nodes.find((candidate) => candidate.name === name);
  if (!node) throw new Error(`no such cluster node '${name}'`);
  return node;
}

export const quote = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/** The arguments of the `ssh` that runs a command on another node. */
export function sshTo(name: string, command: string[]): string[] {
  const node = requireNode(name);
  const known = [`UserKnownHostsFile=/etc/pve/nodes/${name}/ssh_known_hosts`, "GlobalKnownHostsFile=none"];
  const options = ["BatchMode=yes", `HostKeyAlias=${name}`, ...known].flatMap((option) => ["-o", option]);
  return ["-e", "none", ...options, `root@${node.ip}`, command.map(quote).join(" ")];
}
