import assert from "node:assert/strict";
import { HelperContainer } from "pulumi-helper-container";
import { createProject } from "../../support/engine";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

const DATA = { path: "/data", size: 1 };
const SAVED = { backupTo: "nas", mounts: [DATA] };
const LATEST = { ...SAVED, restoreFrom: "latest" };
const write = (ctid: number, text: string) => lab.inGuest(ctid, `echo ${text} | tee /root/file >/data/file`);
const read = (ctid: number) => lab.inGuest(ctid, "cat /root/file /data/file").replace("\n", " ");
/** As a job of Proxmox's own does it. Archives are named by the second. */
const scheduledBackup = (ctid: number) =>
  lab.onNode(`sleep 1; vzdump ${ctid} --storage nas --notes-template '{{guestname}}'; sleep 1`);

describe("backups", () => {
  let web: Resource;
  beforeEach(() => {
    lab.reset();
    lab.addStorage("nas", { type: "nfs", content: ["backup"] });
    web = new Resource("web");
  });

  it("bring three containers back in one up, after the node was wiped and the state lost", async () => {
    const program = () => {
      const steps = [{ name: "count", run: "echo step >>/root/ran" }];
      const shared = { restoreFrom: "latest", mounts: [DATA], steps };
      const containers = {
        app: new HelperContainer("app", { ...shared, app: "quick", source, vars: { protection: true } }),
        db: new HelperContainer("db", { ...shared, vars: { ctid: 210, net: "192.0.2.21/24", unprivileged: false } }),
        files: new HelperContainer("files", { ...shared, mounts: [DATA, { path: "/share", hostPath: "/srv/share" }] }),
      };
      return Object.fromEntries(Object.entries(containers).map(([name, { ctid, mac }]) => [name, { ctid, mac }]));
    };
    const open = () => {
      lab.onNode("mkdir /srv/share");
      return createProject({ program, config: { "helper:backupTo": "nas" } });
    };
    const before = (await (await open()).up()).outputs as Record<string, { ctid: number }>;
    for (const [name, { ctid }] of Object.entries(before)) write(ctid, name);
    lab.onNode(`vzdump ${lab.guests().join(" ")} --storage nas --notes-template '{{guestname}}'`);
    lab.wipeNode();

    const project = await open();
    assert.deepEqual((await project.up()).outputs, before);
    for (const [name, { ctid }] of Object.entries(before))
      assert.deepEqual([read(ctid), lab.inGuest(ctid, "cat /root/ran")], [`${name} ${name}`, "step"]);
    assert.deepEqual(
      [
        lab.inGuest(before.app.ctid, "cat /root/install-count"),
        lab.config(before.app.ctid).protection,
        lab.onNode("ls -A /srv/share"),
      ],
      ["installed", "1", ""],
    );
    lab.clearLogs();
    assert.deepEqual([(await project.up({ refresh: true })).changes, lab.calls()], [{ same: 4 }, []]);
  });

  it("come before a delete, and a restore then has today's settings, on other storages too", async () => {
    await web.up({ ...SAVED, mounts: [DATA, { path: "/cache", size: 1, backup: false }] });
    write(100, "last");
    await web.destroy();
    assert.match(web.text, /Backed up container 100 to nas:backup\/vzdump-lxc-100-\S+, without \/cache/);
    lab.addVm(100);
    lab.addStorage("tank", { type: "zfspool" });
    const args = {
      vars: { ram: 2048 },
      restoreFrom: lab.backups()[0].volid,
      mounts: [{ ...DATA, size: 2, storage: "tank" }],
    };
    const { ctid } = await web.up(args);
    assert.deepEqual(
      [ctid, read(ctid), lab.config(ctid).memory, lab.config(ctid).unused0],
      [101, "last last", "2048", "local-lvm:vm-101-disk-1"],
    );
    assert.match(`${web.text} ${lab.config(ctid).mp1}`, /\/cache was left out of the backup[^]*tank:.*size=2G/);
    assert.equal(await web.preview(args), "same");
  });

  it("that fail stop a delete and a replace", async () => {
    await web.up(SAVED);
    const before = lab.configText(100);
    const replace = () => web.up({ ...SAVED, allowReplace: true, vars: { unprivileged: false } });
    lab.failCall(/^vzdump/, "ERROR: Backup of VM 100 failed", { times: 2 });
    for (const operation of [() => web.destroy(), replace]) assert.equal((await errorOf(operation())).code, 235);
    lab.failCall(/^vzdump/, "INFO: skip external VMs", { exitCode: 0 });
    assert.equal((await errorOf(web.destroy())).code, 235);
    lab.changeStorage("nas", { active: false });
    assert.equal((await errorOf(web.destroy())).code, 217);
    assert.deepEqual(
      [lab.configText(100), lab.isRunning(100), lab.guests(), lab.volumes().length],
      [before, true, [100], 2],
    );
  });

  it("come before a replace, which restores nothing", async () => {
    await web.up(LATEST);
    assert.match(web.text, /has no backup of this resource/);
    for (const vars of [{ unprivileged: false }, { unprivileged: false, ctid: 120 }]) {
      write(100, "old");
      const args = { ...LATEST, allowReplace: true, vars };
      await web.preview(args);
      assert.match(web.text, /A backup goes to nas first\./);
      await web.up(args);
      assert.deepEqual(lab.onDisks("/root/file"), {});
    }
    assert.deepEqual([lab.backups().length, lab.calls(/^pct restore/)], [2, []]);
  });

  it("stand in for the snapshot before an update, and preview says which it will be", async () => {
    lab.addStorage("folder", { type: "dir" });
    const args = { app: "quick", source, vars: { containerStorage: "folder" } };
    await web.up(args);
    await web.preview({ ...args, update: 1 });
    assert.match(web.text, /with no snapshot and no backup/);
    const update = () => web.up({ ...args, update: 1, backupTo: "nas" });
    lab.failCall(/^vzdump/, "ERROR: Backup of VM 100 failed");
    await errorOf(update());
    assert.match(web.text, /runs the app's updater, after a backup to nas/);
    await update();
    assert.deepEqual([lab.backups().length, lab.inGuest(100, "cat /root/update-count")], [1, "updated"]);
  });

  it('"latest" is this resource\'s newest, whoever had its ID since', async () => {
    await web.up({ mounts: [DATA] });
    for (const text of ["older", "newer"]) {
      write(100, text);
      scheduledBackup(100);
    }
    await web.destroy();
    const others = new Resource("web", { stack: "prod" });
    await others.up({ mounts: [DATA] });
    scheduledBackup(100);
    await others.destroy();
    lab.addArchive("vzdump-qemu-100-2099_01_01-00_00_00.vma.zst", { storage: "nas" });

    const damaged = lab.addArchive("vzdump-lxc-100-2099_01_01-00_00_00.tar.zst", { storage: "nas" });
    assert.deepEqual([(await errorOf(web.up(LATEST))).code, lab.guests()], [235, []]);
    lab.onNode(`pvesm free ${damaged}`);
    await web.up(LATEST);
    assert.equal(read(100), "newer newer");
  });

  it("are never restored over a container, from nowhere, or from another's archive", async () => {
    await web.up({ started: false });
    lab.createContainer(105);
    for (const ctid of [100, 105]) scheduledBackup(ctid);
    const [own, unmanaged] = lab.backups().map(({ volid }) => volid);
    const refusal = async (resource: Resource, args: object) => (await errorOf(resource.up(args))).message;
    const before = lab.configText(100);
    assert.match(await refusal(new Resource("web"), { restoreFrom: own }), /has this resource's marker/);
    assert.match(
      await refusal(new Resource("db"), { restoreFrom: own }),
      /is of resource "web".*\n.*HELPER_RECLAIM=100/,
    );
    assert.match(
      await refusal(new Resource("db", { env: { HELPER_RECLAIM: "100" } }), { restoreFrom: own }),
      /still exists/,
    );
    assert.match(await refusal(new Resource("db"), { restoreFrom: unmanaged }), /no resource managed/);
    assert.match(await refusal(new Resource("db"), { restoreFrom: "nas:backup/none.tar" }), /exit code 66/);
    assert.match(
      await refusal(new Resource("db"), { restoreFrom: "latest", backupTo: "typo" }),
      /"typo" of `backupTo` does not exist/,
    );
    assert.equal(lab.configText(100), before);
    await web.destroy();
    assert.match(await refusal(web, { restoreFrom: own, vars: { ctid: 105 } }), /The ID 105 belongs to/);
    assert.match(await refusal(web, { restoreFrom: own, vars: { version: 12 } }), /set `os: "debian", version: "13"`/);
    assert.deepEqual(lab.calls(/^pct restore/), []);
  });

  it("bring an adopted container back as it was", async () => {
    lab.createContainer(105, { memory: 3000, hostname: "legacy" });
    const args = { adopt: true, vars: { ctid: 105 }, backupTo: "nas", restoreFrom: "latest" };
    await web.up(args);
    await web.destroy();
    await web.up(args);
    assert.deepEqual([lab.config(105).memory, web.state.hostname, lab.isRunning(105)], ["3000", "legacy", true]);
  });

  it("in stop mode do not leave a container down whose run state is not managed", async () => {
    lab.createContainer(105);
    lab.pct("start", 105);
    await web.up({ adopt: true, vars: { ctid: 105 } });
    lab.delayBackups(4000);
    lab.onNode("setsid -f vzdump 105 --storage nas --mode stop >/dev/null 2>&1");
    await lab.eventually(() => !lab.isRunning(105));
    await web.up({ adopt: true, vars: { ctid: 105, ram: 2048 } });
    assert.deepEqual([lab.config(105).memory, lab.isRunning(105)], ["2048", true]);
  });
});
