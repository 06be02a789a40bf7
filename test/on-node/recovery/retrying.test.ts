import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

const BROKEN = { app: "broken", source, mounts: [{ path: "/data", size: 1 }] };
const FIXED = { ...BROKEN, env: { FIXED: "1" } };

describe("an installer that failed", () => {
  let app: Resource;
  beforeEach(async () => {
    lab.reset();
    app = new Resource("app");
    await errorOf(app.up(BROKEN));
    lab.inGuest(100, "echo repaired >/root/by-hand; echo kept >/data/file");
  });

  it("runs again on a fresh root disk, and all else stays: the old disk, what was set by hand, what surrounds it", async () => {
    lab.onNode("mkdir -m 777 /srv/own; pvesh create /pools --poolid mine; pvesh set /pools/mine --vms 100");
    lab.pct("set", 100, "--mp7", "local-lvm:1,mp=/by-hand", "--cpulimit", "1.5");
    lab.pct("snapshot", 100, "mine");
    lab.pct("set", 100, "--mp8", "/srv/own,mp=/own");
    lab.addBackupJob("nightly", [100]);
    lab.addHa(100, { comment: "mine" });
    lab.addAcl(100);
    lab.setFirewall(100);
    const [before, around] = [lab.config(100), lab.surroundingsOf(100)];

    await app.preview(FIXED);
    assert.match(
      app.text,
      /^warning: \S+ \[rebuild\]: the installer did not finish.*fresh root disk, with no backup.*`installedByHand: true`/m,
    );
    await app.up(FIXED);
    const { rootfs, unused0, description, ...rest } = lab.config(100);
    assert.deepEqual({ ...rest, rootfs: before.rootfs, description: before.description }, before);
    assert.deepEqual([lab.surroundingsOf(100), lab.snapshots(100), lab.guests()], [around, ["mine"], [100]]);
    assert.deepEqual(lab.onDisks("/root/by-hand"), { [unused0]: "repaired\n" });
    assert.equal(lab.inGuest(100, "cat /root/install-count /data/file"), "attempt\nkept");
    assert.doesNotMatch(description, /stage=/);

    assert.match(app.text, /delete the snapshots that hold it \(mine\)/);
    lab.pct("delsnapshot", 100, "mine");
    lab.onNode(/free it on node pve: (.*)/.exec(app.text)[1]);
    assert.deepEqual([lab.onDisks("/root/by-hand"), lab.volumes().length], [{}, 3]);
    assert.ok(lab.volumes().includes(rootfs.split(",")[0]));
  });

  it("is retried under replication", async () => {
    lab.reset();
    lab.addStorage("tank", { type: "zfspool" });
    const vars = { containerStorage: "tank" };
    const replicated = new Resource("replicated");
    await errorOf(replicated.up({ ...BROKEN, vars }));
    lab.addReplication(100);
    await replicated.up({ ...FIXED, vars });
    assert.deepEqual([Object.keys(lab.surroundingsOf(100).replication), lab.volumes().length], [["100-0"], 3]);
  });

  it("leaves a protected container as it is, until its owner says that it is installed", async () => {
    lab.pct("set", 100, "--protection", 1);
    const [before, pid] = [lab.configText(100), app.state.__state.pid];
    const error = await errorOf(app.up(FIXED));
    assert.deepEqual([error.code, /installedByHand/.test(error.message)], [77, true]);
    assert.deepEqual([lab.configText(100), app.state.__state.pid], [before, pid]);
    assert.match(
      (await errorOf(app.preview(FIXED))).message,
      /\[refused\]: the installer did not finish.*protection.*installedByHand/,
    );

    const byHand = {
      ...BROKEN,
      installedByHand: true,
      vars: { protection: true },
      steps: [{ name: "s", run: "echo step >/root/ran" }],
    };
    await app.up(byHand);
    assert.equal(lab.inGuest(100, "cat /root/by-hand /root/install-count /root/ran"), "repaired\nattempt\nstep");
    assert.deepEqual([lab.config(100).protection, lab.volumes().length], ["1", 2]);
    await app.up({ ...byHand, installedByHand: undefined });
    assert.equal(lab.calls(/^pct create/).length, 1);
  });

  it("installs a new container although `installedByHand` was left in the program", async () => {
    const { ctid } = await new Resource("other").up({ ...FIXED, installedByHand: true });
    assert.equal(lab.inGuest(ctid, "cat /root/install-count"), "attempt");
  });

  it("keeps running when no root disk can be made, and leaves nothing behind a destroy", async () => {
    const before = [lab.configText(100), app.state.__state.pid];
    lab.failCall(/^pct create/, "lvcreate error");
    await errorOf(app.up(FIXED));
    assert.deepEqual([lab.configText(100), app.state.__state.pid], before);

    lab.failCall(/^pct move-volume/, "lvrename error");
    lab.failCall(/^pct destroy/, "lvremove error");
    await errorOf(app.up(FIXED));
    assert.deepEqual(lab.guests(), [100, 101]);
    await app.destroy();
    assert.deepEqual([lab.guests(), lab.volumes()], [[], []]);
  });

  it("is backed up first where `backupTo` says, and not rebuilt if that fails", async () => {
    const args = { ...FIXED, backupTo: "local" };
    await app.preview(args);
    assert.match(app.text, /fresh root disk, after a backup to local/);
    lab.failCall(/^vzdump/, "ERROR: no space");
    assert.deepEqual([(await errorOf(app.up(args))).code, lab.calls(/^pct create/).length], [235, 1]);
    await app.up(args);
    assert.deepEqual([lab.backups().length, lab.config(100).unused0], [1, "local-lvm:vm-100-disk-0"]);
  });

  it("finds the volumes of a rebuild that release 0.1.0 left without a container", async () => {
    const breakOff = () => {
      lab.pct("stop", 100);
      lab.onNode("sed -i '/^mp[0-9]/d' /etc/pve/lxc/100.conf");
      lab.pct("destroy", 100);
    };
    const { mac } = app.state;
    breakOff();
    assert.deepEqual([lab.guests(), lab.volumes().length, Boolean(await app.refresh())], [[], 1, true]);
    await errorOf(app.up(BROKEN));
    assert.deepEqual([lab.inGuest(100, "cat /data/file"), app.state.mac], ["kept", mac]);
    breakOff();
    await app.destroy();
    assert.deepEqual(lab.volumes(), []);
  });
});
