import { createInterface } from "node:readline";
import { PassThrough, type Writable } from "node:stream";
import { safeText } from "../../errors";
import { appLogScript } from "../../proxmox/guest/entering";
import type { LogsOptions } from "../show-logs";
import { withRunning } from "./homelab";

/** Passes whole lines on, since half an escape sequence or half a secret would not be recognised. */
function asText(target: Writable): Writable {
  const stream = new PassThrough();
  createInterface({ input: stream, crlfDelay: Infinity })
    .on("line", (line) => target.write(`${safeText(line)}\n`))
    .on("error", () => undefined);
  target.once("error", (error) => stream.destroy(error));
  return stream;
}

/** Gives the status to exit with. */
export function showAppLog(name: string, options: LogsOptions): Promise<number> {
  return withRunning(name, options, async ({ guest: { ctid }, guard, attach }) => {
    const [output, errors] = [asText(process.stdout), asText(process.stderr)];
    const script = `{ ${guard}; } >&2\n${appLogScript(ctid, options.follow ?? false)}`;
    const status = await attach({
      label: `read the log of container ${ctid}`,
      script,
      input: new PassThrough(),
      output,
      errors,
    });
    for (const stream of [output, errors]) stream.end();
    return status;
  });
}
