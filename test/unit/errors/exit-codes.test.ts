import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describeExitCode, ExitCode, explainExitCode, listExitCodes } from "../../../provider/errors";
import { EXIT_CODES_PAGE, renderExitCodes } from "../../../scripts/generate-exit-codes";

describe("exit codes", () => {
  it("has the helper scripts' 162 codes and 227, each with words of its own", () => {
    const listed = listExitCodes().filter(({ category }) => category !== "unknown");
    assert.equal(listed.length, 163);
    assert.equal(new Set(listed.map(({ explanation }) => explanation)).size, 163);
    for (const code of Object.values(ExitCode)) assert.notEqual(describeExitCode(code).category, "unknown");
  });

  it("explains the well-known ones in their well-known words", () => {
    assert.deepEqual([1, 127, 42, 999, -1, NaN].map(explainExitCode), [
      "General error",
      "Command not found",
      ...Array(4).fill("Unknown error"),
    ]);
    assert.match(explainExitCode(100), /^APT: /);
  });

  it("adds the older meaning where the number has changed hands", () => {
    assert.match(explainExitCode(210), /^The cluster has no quorum \(in older scripts: Python: /);
    assert.match(explainExitCode(241), /^Unknown error \(in older scripts: MySQL/);
    assert.equal(describeExitCode(243).olderMeaning, undefined);
  });

  it("has an up-to-date page (npm run docs)", async () => {
    assert.equal(readFileSync(EXIT_CODES_PAGE, "utf8").replaceAll("\r\n", "\n"), await renderExitCodes());
  });
});
