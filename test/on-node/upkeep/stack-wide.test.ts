import assert from "node:assert/strict";
import { HelperContainer } from "pulumi-helper-container";
import { createProject, failure } from "../../support/engine";
import * as lab from "../../support/lab";
import { FIXTURE_APPS } from "../../support/provider";

const isPatched = (ctid: number) => lab.inGuest(ctid, "dpkg-query -W hostname").endsWith("+lab1");

describe("under the real engine", () => {
  beforeEach(lab.reset);

  it("`helper:patch`, `helper:update` and `helper:backupSchedule` reach a whole stack, and wait for a stopped container", async () => {
    let started = false;
    const project = await createProject({
      program() {
        new HelperContainer("app", { app: "quick", source: FIXTURE_APPS, healthCheck: false, vars: { ctid: 100 } });
        new HelperContainer("later", { vars: { ctid: 101 }, started });
        new HelperContainer("never", { vars: { ctid: 102 }, patch: false, backupSchedule: false });
      },
    });
    assert.match((await project.up()).text, /never is ready: container 102 on node pve, at 192\.0\.2\.\d+\n/);
    lab.offerUpgrades(["hostname"]);
    const schedule = { "helper:backupTo": "local", "helper:backupSchedule": { at: "03:00" } };
    await project.setConfig({ "helper:patch": "week 1", "helper:update": "week 1", ...schedule });
    lab.clearLogs();
    assert.match((await project.up()).text, /Upgraded 1 package: hostname from/);
    assert.deepEqual([isPatched(100), isPatched(102), lab.calls(/^pct start/)], [true, false, []]);
    assert.equal(lab.inGuest(100, "cat /root/update-count"), "updated");
    assert.deepEqual(
      [100, 101, 102].map((ctid) => lab.surroundingsOf(ctid).backupJobs.length),
      [1, 1, 0],
    );

    started = true;
    await project.up();
    assert.equal(isPatched(101), true);
    assert.deepEqual([(await project.refresh()).changes, (await project.up()).changes], [{ same: 4 }, { same: 4 }]);
  });

  it("an output that was put into a text is refused before anything is made", async () => {
    const project = await createProject({
      program() {
        const db = new HelperContainer("db");
        new HelperContainer("web", { files: [{ path: "/etc/db", content: `host=${db.ip}` }] });
      },
    });
    assert.match(
      await failure(project.preview()),
      /files\.\/etc\/db\.content holds an error text[^]*pulumi\.interpolate/,
    );
  });
});
