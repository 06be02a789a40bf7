import { hostIdOf, mapOf, mountsIn, type ContainerSpec } from "../../model";
import { isOn, readGuestFile } from "../../proxmox";
import type { Container } from "../container/container";

// Causes of a failure inside a container that its own error does not name.

/** A look-up that failed earlier in the job makes later errors misleading, such as apt's "Unable to locate". */
export async function resolverAdvice({ shell, ctid }: Container): Promise<string> {
  const text = await readGuestFile(shell, ctid, "/etc/resolv.conf").catch(() => "");
  const servers = [...text.matchAll(/^nameserver\s+([\w.:%]+)/gm)].map(([, server]) => server);
  const asked = servers.length > 0 ? `It asks the DNS server ${servers.join(", ")}` : "It has no DNS server";
  return `The container could not look a name up. ${asked}; unless \`ns\` is set, that is the node's or DHCP's. Set \`ns\` to one that it can reach.`;
}

export function ownerAdvice(
  { guest: { config } }: Container,
  spec: ContainerSpec,
  log: readonly string[],
): string | undefined {
  const refusals = log.filter((line) => /Permission denied|Operation not permitted/.test(line));
  const binds = mountsIn(config.current).filter(
    ({ path, volume }) => volume.storage === undefined && !spec.mounts?.[path]?.owner,
  );
  const bind = binds.find(({ path }) => refusals.some((line) => line.includes(path)));
  if (!bind || !isOn(config.values.unprivileged)) return undefined;
  return (
    `The container is unprivileged: its root is uid ${hostIdOf(mapOf(config), "uid", 0)} to the node, and has no rights in ${bind.volume.id}. ` +
    `Give the mount at ${bind.path} an \`owner\`, such as \`{ uid: 0, gid: 0 }\` for root.`
  );
}
