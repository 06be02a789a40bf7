// What hiding a secret costs, when the secret and the output both grow tenfold. Linear is at most ten times the time.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { Redactor } from "../../provider/errors";
import { logOf } from "../../test/support/local-job";
import { inTurns, row } from "./table";

/** A config whose lines all begin alike, which is the hard case for a search. */
function configOf(bytes: number): string {
  const line = (n: number) => `setting_${n} = "${createHash("md5").update(String(n)).digest("base64")}"\n`;
  return Array.from({ length: bytes / 30 }, (_, n) => line(n))
    .join("")
    .slice(0, bytes);
}

const FILTERS: Record<string, (output: string, secret: string) => Promise<string>> = {
  "on the node": (output, secret) => logOf(output, [secret]),
  "in the provider": async (output, secret) => new Redactor([secret]).redactOutput(output),
};

export async function filter(): Promise<void> {
  for (const [place, hide] of Object.entries(FILTERS)) {
    const seconds = (bytes: number) => async () => {
      const secret = configOf(bytes);
      const output = secret.split("\n").reverse().join(" shown\n");
      const start = performance.now();
      const log = await hide(output, secret);
      assert.match(log, /^((\[secret\])+ shown\n){1000}/m);
      return (performance.now() - start) / 1000;
    };
    const [large, small] = await inTurns(seconds(1_000_000), seconds(100_000));
    row(`a secret of 1 MB is printed and hidden ${place}, to 100 KB`, large, small, 15);
  }
}
