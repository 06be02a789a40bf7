import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import path from "node:path";
import { promisify } from "node:util";
import { CONTAINER_ARGUMENTS, INSTALL_DIRECTIVES } from "../../provider/model";
import { MUTATIONS } from "../simulation/mutations";
import { VALUES } from "../simulation/program";

const ROOT = path.resolve(__dirname, "../..");

async function checkSequences(...flags: string[]): Promise<{ stdout: string; code?: number }> {
  const args = ["-r", "./scripts/register.cjs", "scripts/check-sequences.ts", ...flags];
  return promisify(execFile)(process.execPath, args, { cwd: ROOT }).catch((error) => error);
}

describe("random sequences on the cluster in memory", function () {
  this.timeout(30 * 60_000);

  it("edit every argument", () => {
    const edited = new Set(Object.keys(VALUES).map((name) => name.split(".")[0]));
    const all = [...Object.keys(CONTAINER_ARGUMENTS), ...Object.keys(INSTALL_DIRECTIVES)];
    assert.deepEqual(
      all.filter((name) => !edited.has(name)),
      [],
    );
  });

  it("lose no data, stop nothing unannounced, and reach the program", async () => {
    const { stdout, code } = await checkSequences("--count=2000");
    assert.deepEqual([stdout, code], ["Seed 1: 2000 sequences passed\n", undefined]);
  });

  for (const [name, { complaint }] of Object.entries(MUTATIONS)) {
    it(`find the fault "${name}" when its mend is undone`, async () => {
      const { stdout, code } = await checkSequences("--count=2000", `--undo=${name}`);
      assert.match(stdout, complaint);
      assert.equal(code, 1);
    });
  }
});
