import assert from "node:assert/strict";
import * as lab from "../../support/lab";

describe("the lab's cluster", () => {
  beforeEach(lab.reset);

  it("migrates a container with its files, after which only the other node's pct knows it", async () => {
    lab.createContainer(100, { start: 1 });
    lab.inGuest(100, "echo kept >/root/file");
    assert.throws(() => lab.pct("migrate", 100, "pve2"), /without --online or --restart/);

    lab.pct("migrate", 100, "pve2", "--restart");

    assert.equal(JSON.parse(lab.onNode("cat /etc/pve/.vmlist")).ids[100].node, "pve2");
    assert.deepEqual([lab.volumes("pve"), lab.volumes("pve2")], [[], ["local-lvm:vm-100-disk-0"]]);
    assert.throws(() => lab.pct("status", 100), /'nodes\/pve\/lxc\/100.conf' does not exist/);
    assert.throws(() => lab.createContainer(100), /CT 100 already exists on node 'pve2'/);
    assert.equal(lab.pvesh<any>("/nodes/pve2/lxc/100/status/current").status, "running");
    assert.equal(lab.inGuest(100, "cat /root/file"), "kept");
    assert.match(await lab.addressOf(100), /^192\.0\.2\./);
    assert.deepEqual(lab.sshSessions(), []);
  });

  it("renames volumes for another storage, unused ones too, and keeps their numbers where they are free", () => {
    lab.addStorage("files", { type: "dir" });
    lab.createContainer(100, { mp0: "local-lvm:1,mp=/a", mp1: "local-lvm:1,mp=/b" });
    lab.pct("set", 100, "--delete", "mp0");
    lab.addVolume(100, { storage: "files", node: "pve2" });

    lab.pct("migrate", 100, "pve2", "--target-storage", "files");

    const numbers = ["rootfs", "mp1", "unused0"].map(
      (key) => /^files:100\/vm-100-disk-(\d)\.raw/.exec(lab.config(100)[key])?.[1],
    );
    assert.deepEqual(numbers, ["1", "2", "3"]);
  });

  it("refuses some migrations at once, and others only after it has stopped the container", () => {
    lab.addStorage("tank", { type: "zfspool" });
    lab.addStorage("here", { nodes: ["pve"] });
    lab.createContainer(100, { mp0: "/srv,mp=/a", mp1: "here:1,mp=/b", start: 1 });
    const refused = (reason: RegExp, stops: boolean, ...options: string[]) => {
      const { status, stdout } = lab.attempt(["pct", "migrate", "100", "pve2", "--restart", ...options]);
      assert.match(stdout, reason);
      assert.deepEqual([status, stdout.includes("shutdown CT"), lab.isRunning(100)], [255, stops, true]);
    };
    const change = (options: string) => lab.onNode(`pct stop 100 && pct set 100 ${options} && pct start 100`);

    refused(/cannot migrate local bind mount point 'mp0'/, false);
    change("--delete mp0,mp1");
    refused(/storage 'here' is not available on node 'pve2'/, false);
    lab.pct("set", 100, "--delete", "unused0");
    refused(/cannot migrate from storage type 'lvmthin' to 'zfspool'/, true, "--target-storage", "tank");
    lab.pct("snapshot", 100, "kept");
    refused(/non-migratable snapshot exists/, true);
  });

  it("hands a migration to HA, which loses the target storage, and turns replication round", async () => {
    for (const name of ["tank", "other"]) lab.addStorage(name, { type: "zfspool" });
    lab.createContainer(100, { rootfs: "tank:2", start: 1 });
    lab.createContainer(101);
    lab.onNode("pvesr create-local-job 100-0 pve2 --schedule '*/5'");
    assert.throws(() => lab.onNode("pvesr create-local-job 101-0 pve2"), /missing replicate feature/);
    lab.addHa(100);

    const said = lab.pct("migrate", 100, "pve2", "--restart", "--target-storage", "other");

    assert.equal(said, "Requesting HA migration for CT 100 to node pve2");
    await lab.eventually(() => lab.nodeOf(100) === "pve2" && lab.isRunning(100));
    assert.deepEqual(lab.volumes("pve2"), ["tank:subvol-100-disk-0"]);
    assert.deepEqual(lab.surroundingsOf(100).replication, {
      "100-0": { schedule: "*/5", source: "pve2", target: "pve" },
    });
  });

  it("skips the backup of a container on another node, with exit 0", () => {
    lab.seedContainers({ 100: "hostname: far\n" }, "pve2");
    assert.deepEqual(lab.attempt(["vzdump", "100"]), { status: 0, stdout: "", stderr: "" });
  });

  it("cannot reach a node that is down, until it is back", () => {
    lab.setNodeOnline("pve2", false);

    assert.equal(JSON.parse(lab.onNode("cat /etc/pve/.members")).nodelist.pve2.online, 0);
    assert.throws(() => lab.pvesh("/nodes/pve2/lxc"), /proxy handler failed: .*No route to host/);
    lab.setNodeOnline("pve2", true);
    assert.deepEqual(lab.pvesh("/nodes/pve2/lxc"), []);
  });

  it("reads and does not write without quorum", () => {
    lab.createContainer(100);

    lab.setQuorum(false);

    assert.equal(lab.pvesh<any>("/cluster/status")[0].quorate, 0);
    assert.match(lab.pct("config", 100), /memory: 512/);
    assert.throws(() => lab.createContainer(101), /cluster not ready - no quorum\?/);
    assert.throws(() => lab.pct("set", 100, "--memory", 600), /Permission denied/);
    assert.throws(() => lab.onNode("touch /etc/pve/lxc/101.conf"), /Read-only/);
    lab.setQuorum(true);
    lab.pct("set", 100, "--memory", 600);
  });
});
