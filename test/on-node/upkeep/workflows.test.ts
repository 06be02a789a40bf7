import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { HelperContainer } from "pulumi-helper-container";
import { parse } from "yaml";
import { createProject, type Project } from "../../support/engine";
import { fixtureFiles, useFakeGitHub } from "../../support/fake-github";
import * as lab from "../../support/lab";
import { helperIn, runIn } from "../../support/project-command";

const ROOT = path.resolve(__dirname, "../../..");
const SCRIPTS = "community-scripts/ProxmoxVE";

interface Step {
  run?: string;
  shell?: string;
  env?: Record<string, string>;
}

/** Runs a workflow's own commands as a runner does, each with its own secrets. Gives the status of each. */
async function runSteps(project: Project, file: string, job: string): Promise<number[]> {
  const values = {
    "matrix.stack": "production",
    "github.token": "token-of-the-run",
    "secrets.PROXMOX_SSH_KEY": lab.stackConfig()["helper:privateKey"],
  };
  const filled = (text: string): string =>
    text.replace(/\$\{\{ (\S+) \}\}/g, (_, name) => values[name] ?? assert.fail(name));
  const steps: Step[] = parse(fs.readFileSync(`${ROOT}/stacks/homelab/.github/workflows/${file}`, "utf8")).jobs[job]
    .steps;
  const statuses: number[] = [];
  // A program needs a language host, which not every CLI here has.
  for (const { run, shell, env = {} } of steps.filter(({ run }) => run && !/^(npm ci|pulumi preview)/.test(run))) {
    const secrets = Object.fromEntries(Object.entries(env).map(([name, value]) => [name, filled(value)]));
    const runner = { RUNNER_TEMP: project.dir, GITHUB_STEP_SUMMARY: `${project.dir}/summary.md`, ...secrets };
    const argv = ["bash", "-e", ...(shell === "bash" ? ["-o", "pipefail"] : []), "-c", filled(run!)];
    statuses.push((await runIn(project, argv, { env: runner })).status);
  }
  return statuses;
}

describe("the workflows of stacks/homelab", () => {
  const sandbox = useFakeGitHub();

  it("propose a week's updates, whose merge applies them, and fail at night for a missed backup", async () => {
    lab.reset();
    const env = { PROXMOX_VE_SSH_PRIVATE_KEY: lab.stackConfig()["helper:privateKey"]! };
    const project = await createProject({
      stack: "production",
      files: { "package.json": "{}", "index.js": '// app: "served"' },
      config: { "helper:backupTo": "local", "helper:backupSchedule": { at: "02:30" } },
      program: () => void new HelperContainer("web", { app: "served", healthCheck: true }),
    });
    await project.setConfig({ "helper:privateKey": undefined });
    await project.cli("stack", "init", "staging", "--no-select");
    fs.mkdirSync(`${project.dir}/node_modules/.bin`);
    fs.writeFileSync(
      `${project.dir}/node_modules/.bin/helper-container`,
      `#!/bin/sh\nexec node ${ROOT}/provider/cli/launcher.cjs "$@"`,
      { mode: 0o755 },
    );
    const read = (file: string): string => fs.readFileSync(`${project.dir}/${file}`, "utf8");
    async function up(): Promise<void> {
      Object.assign(project.stack.workspace.envVars, env);
      await project.up().finally(() => delete project.stack.workspace.envVars.PROXMOX_VE_SSH_PRIVATE_KEY);
    }
    const files = fixtureFiles("apps-misc");
    sandbox.github.push(SCRIPTS, "main", files);
    await helperIn(project, "pin", "main");
    await up();

    lab.offerUpgrades(["hostname"]);
    const commit = sandbox.github.push(SCRIPTS, "main", {
      ...files,
      "ct/served.sh": files["ct/served.sh"]!.replace(":-2.0", ":-3.0"),
    });
    assert.deepEqual(await runSteps(project, "weekly.yml", "weekly"), [0, 0]);
    assert.match(
      read("body.md"),
      /^## Move the pin[^]*\| served \|[^]*\n\n## What is out of date: production[^]*\| web \| served \| 1\.0 \| unknown \| 1 /,
    );
    assert.ok(read("helper-container.lock.json").includes(commit));
    assert.match(read("Pulumi.staging.yaml"), /helper:patch: "?\d{4}-[^]*helper:update: "?\d{4}-/);
    await up();
    assert.match(lab.inGuest(100, "cat /root/.served; dpkg-query -W hostname"), /^3\.0\nhostname\t.*\+lab1$/);

    assert.deepEqual(await runSteps(project, "drift.yml", "drift"), [0]);
    lab.onNode("touch -d '3 days ago' /etc/pve/jobs.cfg");
    assert.deepEqual(await runSteps(project, "drift.yml", "drift"), [1]);
    assert.match(read("summary.md"), /No problems in 1 container[^]*\*\*web\*\*: It missed its backup of .* 02:30\./);
    lab.onNode("vzdump 100 --storage local");
    assert.deepEqual(await runSteps(project, "drift.yml", "drift"), [0]);
  });
});
