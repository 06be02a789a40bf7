import assert from "node:assert/strict";
import * as lab from "../../support/lab";

const pct = (...args) => lab.attempt(["pct", ...args.map(String)]);
const mebibytes = (path: string) => parseInt(lab.inGuest(100, `df -m --output=size ${path} | tail -1`));
const FAILED = /^Failed to update the container's filesystem: command '(\S+)/m;

describe("the lab's disks", () => {
  beforeEach(lab.reset);

  it("show a little less than their size in df, and grow", () => {
    lab.createContainer(100, { mp0: "local-lvm:1,mp=/data", start: 1 });
    assert.deepEqual([mebibytes("/"), mebibytes("/data")], [1952, 976]);

    lab.pct("resize", 100, "rootfs", "+512M");
    lab.pct("resize", 100, "mp0", "2G");

    assert.equal(lab.config(100).rootfs, "local-lvm:vm-100-disk-0,size=2560M");
    assert.deepEqual([mebibytes("/"), mebibytes("/data")], [2456, 1984]);
    assert.deepEqual(pct("resize", 100, "rootfs", 8), {
      status: 255,
      stdout: "",
      stderr: "unable to shrink disk size\n",
    });
    assert.equal(pct("resize", 100, "mp0", "2G").status, 255);
  });

  it("keep a small file system, with exit 0, when read-only and in use or when told to", () => {
    lab.createContainer(100, { mp0: "local-lvm:1,mp=/data,ro=1", start: 1 });

    assert.match(lab.pct("resize", 100, "mp0", "2G"), FAILED);
    lab.failGrowth(1);
    assert.match(lab.pct("resize", 100, "rootfs", "3G"), FAILED);

    assert.match(lab.config(100).mp0, /size=2G/);
    assert.deepEqual([mebibytes("/"), mebibytes("/data")], [1952, 976]);
    lab.pct("resize", 100, "rootfs", "+4M");
    assert.equal(mebibytes("/"), 2964);
  });

  it("fail to grow once after lost+found was removed", () => {
    lab.createContainer(100, { mp0: "local-lvm:1,mp=/data" });
    lab.onNode("pct mount 100; rmdir /var/lib/lxc/100/rootfs/data/lost+found; pct unmount 100");

    assert.equal(FAILED.exec(lab.pct("resize", 100, "mp0", "2G"))?.[1], "e2fsck");
    assert.doesNotMatch(lab.pct("resize", 100, "mp0", "+4M"), FAILED);

    lab.pct("start", 100);
    assert.deepEqual([mebibytes("/data"), lab.inGuest(100, "ls /data")], [1988, "lost+found"]);
  });

  it("may be larger than a thin pool, and without a limit on ZFS", () => {
    lab.addStorage("thin", { sizeGiB: 300 });
    lab.addStorage("tank", { type: "zfspool" });

    lab.createContainer(100, { rootfs: "tank:0", mp0: "thin:5000,mp=/a", mp1: "thin:500,mp=/b", start: 1 });

    assert.equal(lab.config(100).rootfs, "tank:subvol-100-disk-0,size=0T");
    lab.pct("resize", 100, "rootfs", "2G");
    assert.equal(mebibytes("/"), 2048);
  });

  it("pass to another container under a new name, where a root disk still boots", () => {
    lab.createContainer(100, { mp0: "local-lvm:1,mp=/data" });
    lab.createContainer(101);
    lab.onNode("pct mount 101; echo new >/var/lib/lxc/101/rootfs/mark; pct unmount 101");
    assert.match(pct("move-volume", 101, "rootfs", "--target-vmid", 100).stderr, /Cannot move to\/from 'rootfs'/);
    lab.onNode("sed -i -E 's/^rootfs: ([^,]+).*/unused0: \\1/' /etc/pve/lxc/101.conf");

    lab.pct("move-volume", 101, "unused0", "--target-vmid", 100, "--target-volume", "unused3");
    lab.pct("destroy", 101);
    assert.equal(lab.config(100).unused3, "local-lvm:vm-100-disk-2");
    lab.pct("set", 100, "--rootfs", "local-lvm:vm-100-disk-2,size=2G");

    assert.doesNotMatch(lab.configText(100), /unused|disk-0/);
    lab.pct("set", 100, "--unused0", "local-lvm:vm-100-disk-0");
    lab.pct("start", 100);
    assert.equal(lab.inGuest(100, "cat /mark"), "new");
    assert.equal(lab.onNode("pvesm path local-lvm:vm-100-disk-2"), "/dev/pve/vm-100-disk-2");
    lab.pct("destroy", 100, "--force");
    assert.deepEqual(lab.volumes(), []);
  });

  it("leave a container half destroyed when one is on a storage that is gone", () => {
    lab.addStorage("old");
    lab.createContainer(100, { mp0: "old:1,mp=/data" });
    lab.pct("set", 100, "--delete", "mp0");
    lab.removeStorage("old");

    assert.match(pct("set", 100, "--delete", "unused0").stderr, /storage 'old' does not exist/);
    assert.equal(pct("destroy", 100).stderr, "storage 'old' does not exist\n");

    assert.deepEqual([lab.volumes(), lab.config(100).rootfs], [[], "local-lvm:vm-100-disk-0,size=2G"]);
    lab.onNode("sed -i /^unused0/d /etc/pve/lxc/100.conf");
    lab.pct("destroy", 100);
  });

  it("are gone from a config that says only lock: destroyed, which an unlock makes removable", () => {
    lab.seedContainers({ 100: "lock: destroyed\n" });

    assert.equal(pct("destroy", 100).stderr, "CT is locked (destroyed)\n");

    lab.pct("unlock", 100);
    lab.pct("destroy", 100);
    assert.deepEqual(lab.guests(), []);
  });
});
