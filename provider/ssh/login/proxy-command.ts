import { spawn } from "node:child_process";
import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import { cleanText } from "../../errors";

/** A socket, or what stands in for one. */
export type Transport = Duplex & { unref(): unknown };

/** Runs a ProxyCommand as ssh does. If it ends, the error has what it printed. */
export function openProxyCommand(command: string): Transport {
  const child = spawn(process.platform === "win32" ? command : `exec ${command}`, { shell: true, windowsHide: true });
  let complaint = "";
  const transport = new Duplex({
    read: () => child.stdout.resume(),
    write: (chunk: Buffer, _, done) => void child.stdin.write(chunk, () => done()),
    destroy(error, done) {
      child.kill();
      child.stdin.destroy();
      done(error);
    },
  });
  child.stdout.on("data", (chunk: Buffer) => transport.push(chunk) || child.stdout.pause());
  child.stderr.on("data", (chunk: Buffer) => (complaint = `${complaint}${chunk}`.slice(-500)));
  child.stdin.on("error", () => undefined);
  child.on("error", (error) => transport.destroy(error));
  child.on("close", (status) =>
    transport.destroy(new Error(`its ProxyCommand ended with status ${status}. ${cleanText(complaint).trim()}`.trim())),
  );
  const unref = (): void => [child, ...(child.stdio.slice(0, 3) as Socket[])].forEach((handle) => handle.unref());
  return Object.assign(transport, { unref });
}
