import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { describeExitCode } from "../../../provider/errors";

const MAIN = join(__dirname, "..", "..", "..", "dist", "cli", "main.js");
const explain = (...argv: string[]) => spawnSync(process.execPath, [MAIN, "explain", ...argv], { encoding: "utf8" });

describe("helper-container explain", () => {
  it("prints the meaning, what to try and the older meaning", () => {
    assert.match(explain("210").stdout, /^210: The cluster has no quorum\n[^]*pvecm status[^]*older scripts: +Python/);
  });

  it("prints the table's record as JSON", () => {
    assert.deepEqual(JSON.parse(explain("255", "--json").stdout), describeExitCode(255));
  });

  it("takes any number, and nothing else", () => {
    const [unlisted, word] = [explain("999"), explain("oops")];
    assert.deepEqual([unlisted.status, unlisted.stdout.split("\n")[0]], [0, "999: Unknown error"]);
    assert.deepEqual([word.status, word.stdout], [2, ""]);
    assert.match(word.stderr, /"oops" is not an exit code/);
  });
});
