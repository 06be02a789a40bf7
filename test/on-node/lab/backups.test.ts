import assert from "node:assert/strict";
import * as lab from "../../support/lab";

const vzdump = (...args) => lab.attempt(["vzdump", ...args.map(String)]);
const pct = (...args) => lab.attempt(["pct", ...args.map(String)]);
const newest = () => lab.backups().at(-1)!.volid;

describe("the lab's backups", () => {
  beforeEach(() => {
    lab.reset();
    lab.addStorage("nas", { type: "nfs", content: ["backup"] });
  });

  it("outlive the node, and bring back files, config and firewall, but no volume without backup=1", () => {
    const mounts = { mp0: "local-lvm:1,mp=/data,backup=1", mp1: "local-lvm:1,mp=/cache", mp2: "/srv,mp=/host" };
    lab.createContainer(100, { hostname: "web", description: "old", ...mounts, start: 1 });
    lab.inGuest(100, "for d in /root /data /cache; do echo $d >$d/file; done; chown 33 /data /data/file; rm /etc/motd");
    lab.onNode("echo '[OPTIONS]' >/etc/pve/firewall/100.fw");
    const [before, authority] = [lab.config(100), lab.onNode("cat /etc/pve/pve-root-ca.pem")];

    const { stdout } = vzdump(
      100,
      "--storage",
      "nas",
      "--compress",
      "zstd",
      "--notes-template",
      "{{guestname}}\\nmore",
    );
    lab.wipeNode();

    assert.match(stdout, /creating vzdump archive '\/mnt\/pve\/nas\/dump\/vzdump-lxc-100-[\d_-]+\.tar\.zst'/);
    assert.notEqual(lab.onNode("cat /etc/pve/pve-root-ca.pem"), authority);
    assert.deepEqual([lab.guests(), lab.volumes(), lab.calls()], [[], [], []]);
    const [listed] = lab.pvesh<any[]>("/nodes/pve/storage/nas/content", "--content", "backup", "--vmid", "100");
    assert.deepEqual([listed.vmid, listed.subtype, listed.format, listed.notes], [100, "lxc", "tar.zst", "web"]);
    assert.ok(Math.abs(listed.ctime - Date.now() / 1000) < 600);
    assert.match(lab.pvesh<string>("/nodes/pve/vzdump/extractconfig", "--volume", listed.volid), /^#old\narch/);
    assert.doesNotMatch(lab.onNode(`pvesm extractconfig ${listed.volid}`), /lock/);

    lab.pct("restore", 150, listed.volid, "--storage", "local-lvm", "--description", "new", "--start");

    const renamed = JSON.parse(JSON.stringify(before).replaceAll("vm-100", "vm-150"));
    assert.deepEqual(lab.config(150), { ...renamed, description: "new\n" });
    assert.equal(lab.inGuest(150, "cat /root/file /data/file; ls /cache; ! ls /etc/motd"), "/root\n/data\nlost+found");
    // The top of a volume is there before tar runs, so it stays root's.
    assert.equal(lab.inGuest(150, "stat -c %u /data /data/file"), "0\n33");
    assert.equal(lab.onNode("cat /etc/pve/firewall/150.fw"), "[OPTIONS]");
  });

  it("restore onto the disks that the options name, and over a container only by force", () => {
    lab.createContainer(100, { mp0: "local-lvm:1,mp=/data,backup=1" });
    lab.onNode("pct mount 100; echo kept >/var/lib/lxc/100/rootfs/data/file; pct unmount 100; vzdump 100");
    const { net0 } = lab.config(100);

    assert.match(pct("restore", 100, newest(), "--storage", "local-lvm").stderr, /CT 100 already exists/);
    assert.match(pct("restore", 101, newest(), "--mp0", "local-lvm:1,mp=/a").stderr, /'rootfs' not set - aborting/);
    lab.pct("restore", 100, newest(), "--force", "--rootfs", "local-lvm:3", "--unique");

    assert.deepEqual(lab.onDisks("/data/file"), { "local-lvm:vm-100-disk-2": "kept\n" });
    assert.deepEqual([lab.volumes().length, lab.config(100).mp0], [1, undefined]);
    assert.notEqual(lab.config(100).net0, net0);
  });

  it("refuse to restore what is missing or no container, and leave nothing", () => {
    const foreign = lab.addArchive("vzdump-qemu-100-2026_01_31-02_00_00.vma.zst");
    const restore = (volid) => pct("restore", 100, volid, "--storage", "local-lvm").stderr;

    assert.equal(restore(foreign), "unable to restore CT 100 - ERROR: archive contains no configuration file\n");
    assert.match(restore("nas:backup/vzdump-lxc-100-2026_01_31-02_00_00.tar"), /does not exist/);
    assert.deepEqual([lab.guests(), lab.backups()[0].subtype], [[], "qemu"]);
  });

  it("fall back to suspend, and in stop mode hold the container down under a lock", async () => {
    lab.addStorage("files", { type: "dir" });
    lab.createContainer(100, { rootfs: "files:2", start: 1 });
    assert.match(vzdump(100).stdout, /trying 'suspend' mode instead\nINFO: backup mode: suspend/);

    lab.delayBackups(2000);
    lab.onNode("setsid vzdump 100 --mode stop &>/dev/null </dev/null &");

    await lab.eventually(() => !lab.isRunning(100) && lab.config(100).lock === "backup");
    await lab.eventually(() => lab.isRunning(100) && !lab.config(100).lock);
  });

  it("fail with 255, and say why on stdout", () => {
    lab.createContainer(100);
    assert.match(vzdump(100, "--storage", "local-lvm").stderr, /wrong content type/);
    assert.match(vzdump(100, "--storage", "nas", "--notes-template", "{{x}}").stderr, /unknown: variable 'x'/);
    lab.changeStorage("nas", { usedGiB: 100 });

    const { status, stdout, stderr } = vzdump(100, "--storage", "nas");

    assert.match(stdout, /^ERROR: Backup of VM 100 failed - No space left/m);
    assert.deepEqual([status, stderr, lab.backups(), lab.config(100).lock], [255, "job errors\n", [], undefined]);
  });

  it("obey a storage's retention: they prune, or with --remove 0 fail", () => {
    lab.createContainer(100);
    lab.changeStorage("nas", { keepLast: 1 });
    const old = lab.addArchive("vzdump-lxc-100-2020_01_31-02_00_00.tar.zst", { storage: "nas" });

    assert.match(vzdump(100, "--storage", "nas", "--remove", 0).stdout, /max backup limit of 1/);
    assert.equal(vzdump(100, "--storage", "nas", "--remove", 0, "--prune-backups", "keep-all=1").status, 0);
    assert.equal(lab.backups()[0].volid, old);
    vzdump(100, "--storage", "nas");

    assert.equal(lab.backups().length, 1);
  });

  it("are freed unless protected, with exit 0 either way", () => {
    lab.createContainer(100);
    const old = lab.addArchive("vzdump-lxc-100-2020_01_31-02_00_00.tar.zst");
    vzdump(100, "--storage", "local", "--protected");

    lab.onNode(`pvesm free ${old}; pvesm free ${newest()}`);

    assert.deepEqual(
      lab.backups().map((backup) => backup.protected),
      [1],
    );
  });
});
