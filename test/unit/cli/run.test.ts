import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

const DIST = join(__dirname, "..", "..", "..", "dist");
const MAIN = join(DIST, "cli", "main.js");

describe("helper-container run", () => {
  let env: Record<string, string>;
  beforeEach(() => void (env = { PATH: process.env.PATH, TMPDIR: mkdtempSync(join(tmpdir(), "run-test-")) }));
  afterEach(() => {
    const left = readdirSync(env.TMPDIR);
    rmSync(env.TMPDIR, { recursive: true });
    assert.deepEqual(left, []);
  });

  const run = (argv: string[], input = "") =>
    spawnSync(process.execPath, [MAIN, "run", ...argv], { env, input, encoding: "utf8" });

  const failing = (codes: number[], status: number) => {
    const program = `const { HelperError, recordFailure } = require(${JSON.stringify(join(DIST, "errors"))});
      for (const code of [${codes}]) recordFailure(new HelperError(code, "failed", { phase: "step" }));
      process.exit(${status});`;
    return run(["--", process.execPath, "-e", program]).status;
  };

  it("passes arguments and all three streams through, with or without --", () => {
    for (const dashes of [["--"], []]) {
      const script = 'cat; printf "%s|" "$@" >&2; exit 7';
      const { status, stdout, stderr } = run([...dashes, "sh", "-c", script, "sh", "--help", "$a b", "--"], "typed");
      assert.deepEqual([status, stdout, stderr], [7, "typed", "--help|$a b|--|"]);
    }
  });

  it("exits with the first failure's code, unless the command succeeded", () => {
    assert.deepEqual([failing([206, 100], 1), failing([206], 0), failing([256], 3)], [206, 0, 3]);
  });

  it("exits as a shell would for a command that is missing, not executable or killed", () => {
    const missing = run(["no-such-program"]);
    assert.match(missing.stderr, /^\[ERROR\] exit code 127 \(Command not found\): cannot run "no-such-program"/);
    assert.deepEqual([missing.status, run([DIST]).status, run(["sh", "-c", "kill -9 $$"]).status], [127, 126, 137]);
  });

  // Like Pulumi, it outlives a signal and ends in its own time.
  const COUNTER = `for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => console.log(signal));
    process.stdin.on("end", () => process.exit(0)).resume();
    console.log("ready");`;

  for (const [signal, status, target] of [
    ["SIGINT", 130, "the process group"],
    ["SIGINT", 130, "run alone"],
    ["SIGTERM", 143, "the process group"],
    ["SIGTERM", 143, "run alone"],
  ] as const) {
    it(`gives the command one ${signal} when it is sent to ${target}, waits, and exits ${status}`, async () => {
      const child = spawn(process.execPath, [MAIN, "run", process.execPath, "-e", COUNTER], { env, detached: true });
      const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
      try {
        assert.equal((await lines.next()).value, "ready");
        process.kill(target === "run alone" ? child.pid : -child.pid, signal);
        assert.equal((await lines.next()).value, signal);
        // A second copy of the signal would arrive before this one is passed on.
        await once(spawn(process.execPath, ["-e", ""]), "exit");
        child.kill("SIGHUP");
        assert.equal((await lines.next()).value, "SIGHUP");
      } finally {
        child.stdin.end();
      }
      assert.deepEqual(await once(child, "exit"), [status, null]);
    });
  }
});
