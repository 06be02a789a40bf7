import assert from "node:assert/strict";
import { attachToJob } from "../../../provider/install";

describe("attaching to a job", () => {
  it("finds the report of one that has written it and not yet let go of the log", async () => {
    const log = '[TASK] step "a"\n[END] {"exit":"0","status":"0"}\n';
    const replies = [`running ${log.length}\n\n`, `ended ${log.length}\n\n`, `ended ${log.length}\n\n${log}`];
    const shell = { run: async () => ({ status: 0, stdout: replies.shift(), stderr: "" }) };
    const report = await attachToJob(
      { shell, ctid: 100, logPath: "/log", guard: "", seconds: 60 },
      { onProgress() {} },
    );
    assert.equal(report.status, 0);
  });
});
