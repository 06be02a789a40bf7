import { shellScript } from "../../proxmox/guest/entering";
import type { ConnectionOptions } from "../node-connection";
import { withRunning } from "./homelab";

/** Gives the exit status of the shell or the command. */
export function openShell(name: string, argv: string[], options: ConnectionOptions): Promise<number> {
  const { stdin, stdout, stderr } = process;
  // A terminal merges the two streams and changes line ends, which must not happen to what is redirected.
  const terminal = stdin.isTTY && stdout.isTTY && stderr.isTTY ? stdout : undefined;
  return withRunning(name, options, async ({ guest: { ctid }, guard, attach }) => {
    try {
      return await attach({
        label: `enter container ${ctid}`,
        script: `{ ${guard}; } >&2\n${shellScript(ctid, argv, terminal && process.env.TERM)}`,
        ...{ input: stdin, output: stdout, errors: stderr, terminal },
        onBegin: () => terminal && stdin.setRawMode(true),
      });
    } finally {
      if (terminal) stdin.setRawMode(false);
      stdin.destroy();
    }
  });
}
