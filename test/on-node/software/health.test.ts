import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS, Resource } from "../../support/provider";

const SERVED = { app: "served", source: FIXTURE_APPS };
const inside = (script: string) => lab.inGuest(100, script).replaceAll("\n", " ");
// A check that is to pass has the default time. Only one that cannot pass gets a short one.
const NEVER = { port: 8080, timeoutSeconds: 1 };
/** Fails at once while the server's program is broken. */
const INTACT = { run: "! grep -qx 'exit 1' /usr/local/bin/served" };
/** For checks whose first answer is final. That answer may take its time. */
const ONE_TRY = { patience: { health: 0 } };

describe("a health check", () => {
  beforeEach(lab.reset);

  it("that is not set makes a silent app a warning with its failed units, and false ends that", async () => {
    const app = new Resource("app", { patience: { silence: 1 } });
    const args = { ...SERVED, env: { BREAK: "1" } };
    await app.up(args);
    assert.match(
      app.text,
      /warning: http:\/\/192\.0\.2\.\d+:8080 did not answer in 1 s\. Failed services: served\.service/,
    );
    await app.up({ ...args, vars: { fuse: true }, healthCheck: false });
    assert.deepEqual([lab.calls(/^pct (start|reboot)/).length, /did not answer/.test(app.text)], [2, false]);
  });

  it("that fails is a failure until it passes, and rebuilds nothing", async () => {
    const app = new Resource("app");
    const args = { ...SERVED, env: { BREAK: "1" }, healthCheck: NEVER };
    for (const step of ["create", "update"]) {
      assert.equal(await app.preview(args), step);
      assert.doesNotMatch(app.text, /rebuild/);
      const error = await errorOf(app.up(args));
      assert.deepEqual([error.code, /:8080 did not answer[^]*served\.service/.test(error.message)], [150, true]);
    }
    const mended = { ...args, healthCheck: { run: "test -s /root/served.creds" } };
    await app.up(mended);
    assert.deepEqual(
      [lab.volumes().length, lab.calls(/^pct create/).length, await app.preview(mended)],
      [1, 1, "same"],
    );
  });

  it("takes any status below 500, waits for a slow start, and is owed after a restart until it has passed", async () => {
    const app = new Resource("app", { patience: { silence: 1 } });
    await app.up({ ...SERVED, healthCheck: true });
    await app.up({ ...SERVED, healthCheck: { port: 8080 } });
    await app.up({ ...SERVED, healthCheck: { run: "echo try >>/root/tries; test $(wc -l </root/tries) = 3" } });
    assert.equal(inside("cat /root/tries"), "try try try");

    inside("echo 502 >/srv/data/status; touch /root/well");
    await app.up({ ...SERVED, vars: { fuse: true } });
    assert.match(app.text, /did not answer/);
    Object.assign(app.options, ONE_TRY);
    const args = { ...SERVED, healthCheck: { run: "cat /root/well" } };
    await app.up({ ...args, vars: { fuse: true } });
    inside("rm /root/well");
    await app.up({ ...args, vars: { fuse: true, ram: 600 } });
    assert.match((await errorOf(app.up(args))).message, /cat: \/root\/well: No such file/);
    assert.equal((await errorOf(app.up(args))).code, 150);
    inside("touch /root/well");
    await app.up(args);
    assert.equal(await app.preview(args), "same");
  });
});

describe("an update", () => {
  const data = { path: "/srv/data", size: 1 };
  const base = { ...SERVED, mounts: [data], healthCheck: INTACT, onUpdateFailure: "rollback" as const };
  const versions = () => inside("cat /root/.served /srv/data/version; systemctl is-active served");

  beforeEach(lab.reset);

  it("that fails, or leaves the app unhealthy, goes back to its snapshot, and fails with its own code", async () => {
    const app = new Resource("app", ONE_TRY);
    await app.up(base);
    lab.pct("snapshot", 100, "mine");
    inside("echo precious >/srv/data/file");
    await app.preview({ ...base, update: 2 });
    assert.match(
      app.text,
      /If it or the health check fails, .* all that was written to its disks meanwhile is discarded/,
    );

    const badStep = { steps: [{ name: "bad", run: "exit 9" }] };
    for (const [more, code] of [
      [{ env: { STATUS: "7", BREAK: "1" } }, 7],
      [{ env: { BREAK: "1" } }, 150],
      [badStep, 9],
    ] as const) {
      const error = await errorOf(app.up({ ...base, update: 2, ...more }));
      assert.match(error.message, /was rolled back, which discarded .*\nIt is healthy again/);
      await lab.eventually(() => versions() === "1.0 1.0 active");
      assert.deepEqual([error.code, lab.snapshots(100), inside("cat /srv/data/file")], [code, ["mine"], "precious"]);
    }
    await app.up({ ...base, update: 2 });
    assert.deepEqual([inside("cat /root/updates"), lab.snapshots(100)], ["2.0", ["mine"]]);
  });

  it("keeps its snapshot until the health check has passed, also without a rollback", async () => {
    const app = new Resource("app", ONE_TRY);
    const args = { ...SERVED, healthCheck: INTACT };
    await app.up(args);
    const error = await errorOf(app.up({ ...args, update: 2, env: { BREAK: "1" } }));
    assert.deepEqual([error.code, error.message.includes(`pct rollback 100 ${lab.snapshots(100)[0]}`)], [150, true]);
    inside("echo true >/usr/local/bin/served");
    await app.up({ ...args, update: 2 });
    assert.deepEqual([inside("cat /root/updates"), lab.snapshots(100)], ["2.0", []]);
  });

  it("keeps its snapshot where the rollback fails, and says so", async () => {
    const app = new Resource("app", ONE_TRY);
    await app.up(base);
    lab.failCall(/^pct rollback/, "lvconvert error");
    const error = await errorOf(app.up({ ...base, update: 2, env: { STATUS: "7" } }));
    assert.match(error.message, /The rollback failed[^]*lvconvert error[^]*pct rollback 100 helper-update/);
    assert.deepEqual([error.code, lab.isRunning(100), lab.snapshots(100).length], [7, true, 1]);
  });

  it("that can have no snapshot is refused, or goes back to a backup and deletes nothing", async () => {
    lab.onNode("mkdir /srv/share; echo theirs >/srv/share/file");
    const app = new Resource("app", ONE_TRY);
    const mounts = [data, { path: "/cache", size: 1, backup: false }, { path: "/share", hostPath: "/srv/share" }];
    await app.up({ ...base, mounts });
    inside("echo cached >/cache/file");
    lab.addBackupJob("nightly", [100]);
    const args = { ...base, mounts, update: 2, env: { BREAK: "1" } };
    assert.match((await errorOf(app.preview(args))).message, /could not be rolled back.*Set `backupTo`/);

    const error = await errorOf(app.up({ ...args, backupTo: "local" }));
    assert.match(
      error.message,
      /went back to local:backup[^]*pct set 100 --delete unused0,unused1\nIt is healthy again/,
    );
    await lab.eventually(() => versions() === "1.0 1.0 active");
    assert.deepEqual([error.code, lab.guests(), lab.surroundingsOf(100).backupJobs], [150, [100], ["nightly"]]);
    assert.equal(inside("cat /cache/file /share/file"), "cached theirs");
    assert.deepEqual(Object.values(lab.onDisks("/version")).sort(), ["1.0\n", "2.0\n"]);
    await app.refresh();
    await app.up({ ...base, mounts });
    assert.deepEqual([versions(), lab.volumes().length], ["1.0 1.0 active", 5]);
  });

  it("does not start where only the node knows that it has no snapshots", async () => {
    const app = new Resource("app", ONE_TRY);
    await app.up(base);
    lab.changeStorage("local-lvm", { snapshots: false });
    const error = await errorOf(app.up({ ...base, update: 2 }));
    assert.deepEqual([error.code, versions()], [235, "1.0 1.0 active"]);
  });
});
