import * as z from "zod";
import { command } from "../../ssh";
import { badReply, linesOf, parseJson, type Reply } from "../batch";

/** A running container, as LXC reports it. Asking LXC costs no start of Perl, however many there are. */
export interface Runtime {
  /** Of its init process, so it changes with every restart. */
  pid: number;
  interfaces: Record<string, { ipv4?: string; ipv6?: string }>;
}

const interfacesSchema = z.array(
  z.object({
    ifname: z.string(),
    addr_info: z.array(z.object({ family: z.string(), local: z.string(), scope: z.string() }).partial()).default([]),
  }),
);

/** What is up on one node. */
export interface NodeRuntime {
  containers: Map<number, Runtime>;
  gpuDevices: string[];
}

export const LIST_GPU_DEVICES = `for device in /dev/dri/{renderD,card}* /dev/kfd /dev/nvidia* /dev/nvidia-caps/*; do
  if [ -c "$device" ]; then echo "$device"; fi
done`;

/** Prints a line `ID PID JSON` for each running container, or for the one named, and the node's GPU devices. */
export function runtimeCommand(ctid?: number): string {
  return `running=$(lxc-ls --running -1 ${ctid === undefined ? "" : `--filter '^${ctid}$'`}) || exit
for id in $running; do
  pid=$(lxc-info -n "$id" -p -H 2>/dev/null) && [ -n "$pid" ] || continue
  echo "$id $pid $(nsenter -t "$pid" -n ip -j addr 2>/dev/null || echo '[]')"
done
${LIST_GPU_DEVICES}`;
}

export function parseRuntimes(reply: Reply): NodeRuntime {
  const label = "list the running containers";
  if (reply.status !== 0) throw badReply(label, reply.text);
  const runtimes = new Map<number, Runtime>();
  for (const line of linesOf(reply.text)) {
    const [, id, pid, json] = /^(\d+) (\d+) (\[.*)$/.exec(line) ?? [];
    if (json === undefined) continue;
    const interfaces = parseJson(label, json, interfacesSchema).map(({ ifname, addr_info }) => {
      const first = (family: string): string | undefined =>
        addr_info.find((address) => address.family === family && address.scope === "global")?.local;
      return [ifname, { ipv4: first("inet"), ipv6: first("inet6") }] as const;
    });
    runtimes.set(Number(id), { pid: Number(pid), interfaces: Object.fromEntries(interfaces) });
  }
  return { containers: runtimes, gpuDevices: linesOf(reply.text).filter((line) => line.startsWith("/dev/")) };
}

/** Shell code that returns once an interface has an address, or after about a second. It saves round trips. */
export function awaitAddressBriefly(pid: number, name: string, family: "ipv4" | "ipv6"): string {
  const show = command(
    "nsenter",
    "-t",
    String(pid),
    "-n",
    "ip",
    family === "ipv4" ? "-4" : "-6",
    "-o",
    "addr",
    "show",
    "dev",
    name,
    "scope",
    "global",
  );
  return `for _ in {1..15}; do [ -z "$(${show} 2>/dev/null)" ] || break; sleep 0.06; done`;
}
