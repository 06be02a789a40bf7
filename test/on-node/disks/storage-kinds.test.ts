import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

const DATA = { path: "/data", size: 1 };
const ON_ZFS = { vars: { containerStorage: "tank" }, mounts: [DATA], started: false };

describe("what a kind of storage does differently", () => {
  let web: Resource;
  beforeEach(() => {
    lab.reset();
    lab.addStorage("tank", { type: "zfspool" });
    lab.addStorage("pbs", { type: "pbs", content: ["backup"] });
    web = new Resource("web");
  });

  it("gives no disk of a replacement an old name, and names a disk that only a snapshot has", async () => {
    await web.up(ON_ZFS);
    const old = lab.volumes();
    await web.up({ ...ON_ZFS, allowReplace: true, vars: { ...ON_ZFS.vars, unprivileged: false } });
    assert.deepEqual([lab.volumes().length, lab.volumes().filter((id) => old.includes(id))], [2, []]);

    const [data] = lab.config(100).mp0.split(",");
    lab.onNode("pct snapshot 100 mine && pct set 100 --delete mp0 && pct set 100 --delete unused0");
    await web.destroy();
    assert.deepEqual(lab.volumes(), [data]);
    assert.ok(web.text.includes(`pvesm free ${data}`));
  });

  it("restores from ZFS at the larger size, past backups on PBS that cannot be read", async () => {
    const latest = { backupTo: "pbs", restoreFrom: "latest" };
    lab.seedContainers({ 300: "hostname: theirs\n" });
    lab.addUnreadableSnapshot("pbs", 300, "2026-01-01T00:00:00Z", "another key");
    lab.addUnreadableSnapshot("pbs", 300, "2026-01-02T00:00:00Z", "another key", "theirs");
    await web.up({ ...ON_ZFS, ...latest, started: true });
    assert.equal(lab.calls(/extractconfig/).length, 1);
    // As with compression, the volume holds more than its size says.
    lab.inGuest(100, "yes | head -c 30M >/data/file");
    lab.onNode("sed -i '/^mp0/s/size=1G/size=20M/' /etc/pve/lxc/100.conf");
    await web.destroy();

    lab.addUnreadableSnapshot("pbs", 100, "2099-01-01T00:00:00Z", "in progress");
    await web.up({ ...latest, mounts: [DATA], vars: { containerStorage: "local-lvm" } });
    assert.equal(lab.inGuest(100, "stat -c %s /data/file"), String(30 * 2 ** 20));

    lab.addUnreadableSnapshot("pbs", 400, "2026-01-01T00:00:00Z", "another key", "db");
    assert.equal((await errorOf(new Resource("db").up(latest))).code, 235);
  });

  it("checks the node's room for a backup without a snapshot, and keeps SDN's lease in a rollback to it", async () => {
    lab.addStorage("plain", { type: "dir" });
    lab.addBridge("vnet1", { vnet: true });
    const vars = { containerStorage: "plain", sdnVnet: "vnet1" };
    const args = { app: "moody", source, vars, backupTo: "pbs", onUpdateFailure: "rollback" as const };
    const failing = { ...args, update: 1, env: { FAIL_UPDATE: "1" } };
    const { mac } = await web.up(args);
    lab.inGuest(100, "yes | head -c 30M >/root/file");
    lab.onNode("mount -t tmpfs -o size=20M small /var/tmp");
    assert.match((await errorOf(web.up(failing))).message, /to \/var\/tmp on node pve, which has 20 MiB free/);
    assert.deepEqual(lab.calls(/^vzdump/), []);
    lab.onNode("umount /var/tmp");
    assert.match((await errorOf(web.up(failing))).message, /went back to pbs:backup/);
    assert.deepEqual(lab.leasedMacs(), [mac]);
  });

  it("goes back by a backup where sanoid's snapshot blocks ours, and removes none of those", async () => {
    const app = { app: "moody", source, vars: ON_ZFS.vars, backupTo: "local", onUpdateFailure: "rollback" as const };
    await web.up(app);
    await web.up({ ...app, update: 1 });
    assert.deepEqual(lab.backups(), []);

    const [root] = lab.volumes();
    lab.addVolumeSnapshot(root, "autosnap_1");
    const steps = [{ name: "late", run: "touch /root/begun; until [ -e /root/go ]; do sleep 0.1; done; exit 9" }];
    const failure = errorOf(web.up({ ...app, update: 2, steps }));
    await lab.eventually(() => Object.keys(lab.onDisks("/root/begun")).length > 0);
    lab.addVolumeSnapshot(root, "autosnap_2");
    lab.inGuest(100, "touch /root/go");
    const { message } = await failure;
    assert.match(message, /went back to local:backup.*newer snapshot on ZFS[^]*It runs again/);
    assert.doesNotMatch(message, /must go first|pct rollback/);
    assert.deepEqual([lab.inGuest(100, "ls /root/begun 2>/dev/null; true"), lab.config(100).unused0], ["", root]);
    assert.match(lab.onNode("zfs list -H -t snapshot -o name"), /^\S+@autosnap_1\n\S+@autosnap_2$/);
  });

  it("spares the start after a rollback on LVM-thin the wait for another user of its ext4", async () => {
    const app = { app: "moody", source, onUpdateFailure: "rollback" as const };
    await web.up(app);
    // The lab's volumes have no device, so this image stands where Proxmox says that it is.
    const device = lab.onNode("pvesm path local-lvm:vm-100-disk-0");
    const sequence = () => lab.onNode(`debugfs -c -R dump_mmp ${device} 2>/dev/null | grep ^sequence`);
    lab.onNode(`mkdir /dev/pve && mkfs.ext4 -q -O mmp,^metadata_csum ${device} 8M`);
    const clean = sequence();
    const block = lab.onNode(`dumpe2fs -fh ${device} 2>/dev/null | sed -n 's/^MMP block number: *//p'`);
    lab.onNode(`printf used | dd of=${device} bs=1 seek=$((${block} * 1024 + 4)) conv=notrunc status=none`);
    assert.notEqual(sequence(), clean);
    assert.match((await errorOf(web.up({ ...app, update: 1, env: { FAIL_UPDATE: "1" } }))).message, /rolled back/);
    assert.equal(sequence(), clean);
  });

  it("does not count a step as done whose writes the disk has dropped", async () => {
    await web.up({});
    // The lab's disks never fail, so the flush is made to, as the kernel's does on a full thin pool.
    const failingSync =
      "printf '#!/bin/sh\\necho sync: No space left on device; exit 1' | install /dev/stdin /usr/local/bin/sync";
    const steps = [{ name: "fill", run: `echo ran >>/root/ran; [ -e /root/mended ] || ${failingSync}` }];
    const { code, problem, remedy } = await errorOf(web.up({ steps }));
    assert.match(remedy!, /^Most often a thin pool/);
    assert.deepEqual(
      [code, problem],
      [74, 'The writes of this task did not reach the disk, so it does not count as done: step "fill".'],
    );
    lab.inGuest(100, "rm /usr/local/bin/sync; touch /root/mended");
    await web.up({ steps });
    assert.equal(lab.inGuest(100, "cat /root/ran"), "ran\nran");
  });

  it("warns when a disk grows beyond its thin pool", async () => {
    await web.up(ON_ZFS);
    await web.up({ ...ON_ZFS, mounts: [{ ...DATA, size: 500 }] });
    assert.match(lab.config(100).mp0, /size=500G/);
    assert.match(web.text, /warning: Storage "tank" has .* watch that it never runs full/);
  });
});
