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

  it("warns when a disk grows beyond its thin pool", async () => {
    await web.up(ON_ZFS);
    await web.up({ ...ON_ZFS, mounts: [{ ...DATA, size: 500 }] });
    assert.match(lab.config(100).mp0, /size=500G/);
    assert.match(web.text, /warning: Storage "tank" has .* watch that it never runs full/);
  });
});
