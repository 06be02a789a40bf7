import assert from "node:assert/strict";
import * as pulumi from "@pulumi/pulumi";
import { HelperContainer, HelperInstall } from "pulumi-helper-container";
import { createProject, failure, type Project } from "../../support/engine";
import * as lab from "../../support/lab";
import { helperIn, runIn, MAIN } from "../../support/project-command";
import { FIXTURE_APPS } from "../../support/provider";

const ODD = "odd|<b>@me [x](http://a.test) with a name that is much too long for any table of containers";

describe("helper-container status", () => {
  let project: Project;
  let update = "1";

  async function status(...args: string[]) {
    const { status, stdout, stderr } = await helperIn(project, "status", "--json", ...args);
    assert.equal(stderr, "");
    const rows = JSON.parse(stdout);
    assert.equal(status, rows.some(({ problems }) => problems.length > 0) ? 1 : 0);
    return Object.fromEntries(rows.map((row) => [row.name === ODD ? "odd" : row.name, row]));
  }
  const problemsOf = async (name: string): Promise<string> => (await status(name))[name].problems.join("\n");

  before(async () => {
    lab.reset();
    lab.onNode("mkdir -p /mnt/share/media");
    project = await createProject({
      config: { "helper:source": FIXTURE_APPS },
      program() {
        const env = { STATUS: update === "1" ? "0" : "3" };
        new HelperContainer("web", { app: "served", vars: { ctid: 100 }, update, env });
        const db = new HelperContainer("db", {
          vars: { ctid: 101 },
          mounts: [
            { path: "/data", size: 0.125 },
            { path: "/media", hostPath: "/mnt/share/media" },
          ],
          healthCheck: { run: pulumi.secret("echo hunter-two; test ! -e /root/sick") },
        });
        new HelperInstall("extra", { ctid: db.ctid, steps: [{ name: "nothing", run: "true" }] });
        new HelperContainer(ODD, { vars: { ctid: 102, hostname: "odd" }, started: false });
      },
    });
    await project.up();
  });

  it("reports a sound stack over one connection, with no Proxmox command", async () => {
    lab.addArchive("vzdump-lxc-100-2026_01_30-02_00_00.tar.zst");
    lab.addArchive("vzdump-lxc-100-2026_01_31-02_00_00.tar.zst");
    lab.addArchive("vzdump-qemu-101-2026_01_31-02_00_00.vma.zst");
    lab.clearLogs();
    const { web, db, odd, extra } = await status();
    assert.deepEqual([lab.sshConnections().length, lab.calls()], [1, []]);
    assert.deepEqual(web, {
      ...{ name: "web", ctid: 100, node: "pve", state: "running", health: "healthy" },
      ...{ url: `http://${await lab.addressOf(100)}:8080`, app: "served", appVersion: "1.0", os: "debian 13" },
      diskPercent: Number(lab.inGuest(100, "df --output=pcent / | tr -dc 0-9")),
      lastBackup: lab.onNode("date -u -d @$(date -d '2026-01-31 02:00' +%s) +%FT%TZ"),
      problems: [],
    });
    assert.deepEqual([db.health, db.lastBackup, db.problems], ["healthy", null, []]);
    assert.deepEqual(
      [odd.state, odd.health, odd.problems, extra.ctid, extra.problems],
      ["stopped", "unknown", [], 101, []],
    );
    assert.deepEqual(Object.keys(await status("100", "--stack", "dev")), ["web"]);

    const { "helper:host": host, "helper:hostKey": key, "helper:privateKey": identity } = lab.stackConfig();
    const argv = [process.execPath, MAIN, "status", "--host", host!, "--host-key", key!];
    const byMarkers = await runIn(project, argv, { env: { PROXMOX_VE_SSH_PRIVATE_KEY: identity } });
    assert.match(byMarkers.stdout, /^web +100 +pve +running [^]*No problems in 3 containers/m);
    const unknown = await helperIn(project, "status", "wbe");
    assert.deepEqual([unknown.status, /"wbe"[^]*: db, extra, odd.*, web\./.test(unknown.stderr)], [66, true]);
  });

  it("takes a lock for stale only when no task holds it", async () => {
    lab.delayBackups(600_000);
    const pid = lab.onNode("setsid vzdump 100 --storage local --mode snapshot >/dev/null 2>&1 & echo $!");
    await lab.eventually(() => lab.config(100).lock);
    assert.equal(await problemsOf("web"), "");
    lab.onNode(`kill -KILL ${pid}`);
    const [, remedy] = /stale lock \(backup\).*: (.*)$/.exec(await problemsOf("web")) ?? [];
    lab.onNode(remedy!);
    assert.equal(lab.config(100).lock, undefined);
  });

  it("costs a container that hangs only its own row", async () => {
    const monitor = lab.onNode("ps -o ppid= -p $(lxc-info -n 101 -pH)");
    lab.onNode(`kill -STOP ${monitor}`);
    const { web, db } = await status().finally(() => lab.onNode(`kill -CONT ${monitor}`));
    assert.deepEqual([web.health, web.problems, db.state, db.health], ["healthy", [], "unreachable", "unknown"]);
    assert.match(db.problems[0], /does not answer/);

    lab.onNode("lxc-freeze -n 101");
    const [, remedy] = /frozen.*: (.*)$/.exec(await problemsOf("db")) ?? [];
    lab.onNode(remedy!);
    assert.equal(await problemsOf("db"), "");
  });

  it("names each problem, first and in 100 columns, and keeps text as text", async () => {
    update = "2";
    await failure(project.up());
    lab.inGuest(100, String.raw`echo 503 >/srv/data/status; printf '\033[2J<img>' >/root/.served`);
    lab.inGuest(
      101,
      "touch /root/sick; fallocate -l $(($(df -B1 --output=avail /data | tail -n 1) * 95 / 100)) /data/big",
    );
    lab.inGuest(101, String.raw`printf 'ID="\033]0;x\007 | <b>"\n' >>/etc/os-release`);
    lab.onNode("echo 'nas:/share /mnt/share nfs defaults 0 0' >>/etc/fstab");
    lab.pct("start", 102);

    const { web, db, odd } = await status();
    assert.deepEqual([web.health, web.appVersion, db.health, db.os], ["unhealthy", null, "unhealthy", null]);
    assert.match(web.problems.join("\n"), /^http:.* \(HTTP 503\).* logs web --app\nAn update is half done.*$/);
    assert.match(
      db.problems.join("\n"),
      /^The health check .*status 1.*\nThe disk at \/data is 9\d % .*\n.*\/mnt\/share, which is not mounted on node pve\. Mount it, then: pct reboot 101$/,
    );
    assert.match(odd.problems[0], /should be stopped/);

    const { stdout: text } = await helperIn(project, "status");
    assert.match(text, /^NAME .*\ndb .*\nextra .*\nodd.*… +102 .*\nweb [^]*4 of 4 containers have a problem\.\n$/);
    assert.deepEqual(
      text.split("\n").filter((line) => line.length > 100),
      [],
    );
    const { stdout: markdown } = await helperIn(project, "status", "--markdown");
    assert.doesNotMatch(text + markdown, /\p{Cc}(?<!\n)|hunter-two/u);
    assert.doesNotMatch(markdown, /<b>|@me|:\/\/|(?<!\\)\[x/);
    assert.deepEqual(new Set(markdown.match(/^\|.*/gm)!.map((row) => row.split(/(?<!\\)\|/).length)), new Set([11]));
  });

  it("tells a stopped container from one that is gone", async () => {
    lab.pct("stop", 100);
    lab.pct("destroy", 102, "--force", 1);
    lab.addVm(102);
    lab.inGuest(101, "rm /root/sick /data/big");
    lab.onNode("mount -t tmpfs share /mnt/share && mkdir /mnt/share/media");
    const rows = await status();
    const { web, odd } = rows;
    assert.deepEqual([Object.keys(rows), rows.db.problems], [["odd", "web", "db", "extra"], []]);
    assert.deepEqual([web.state, odd.state], ["stopped", "missing"]);
    assert.match(web.problems[0], /should run.*pulumi up --refresh$/);
    assert.match(odd.problems[0], /102 is gone, and its ID belongs to VM 102/);
  });
});
