// Runs install/jobs/runner.pl on this machine, as the provider runs it on a node.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { Redactor } from "../../provider/errors";
import { runDetached } from "../../provider/install/jobs/run-job";
import type { Shell } from "../../provider/ssh";

const shell: Shell = {
  async run(input) {
    const { status, stdout, stderr } = spawnSync("bash", ["-c", 'eval "$(cat)"'], { input, encoding: "utf8" });
    return { status: status ?? 1, stdout, stderr };
  },
};

/** The log of a job that prints `output`, without its first and last line. */
export async function logOf(output: string, secrets: string[]): Promise<string> {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "helper-container-job-"));
  const logPath = path.join(folder, "log");
  try {
    fs.writeFileSync(path.join(folder, "output"), output);
    const job = { argv: ["cat", path.join(folder, "output")], input: () => "", secrets: new Redactor(secrets).forms() };
    await runDetached(job, { shell, logPath, seconds: 3600 }, { onProgress() {} });
    return fs.readFileSync(logPath, "utf8").split("\n").slice(1, -2).join("\n");
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
