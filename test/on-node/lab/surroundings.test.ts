import assert from "node:assert/strict";
import * as lab from "../../support/lab";

const pct = (...args) => lab.attempt(["pct", ...args.map(String)]);
const NOTHING = {
  ha: undefined,
  firewall: undefined,
  pool: undefined,
  backupJobs: [],
  replication: {},
  haRules: [],
  acl: [],
};

describe("what surrounds a container in the lab", () => {
  beforeEach(() => {
    lab.reset();
    lab.onNode("pvesh create /pools --poolid home");
    lab.createContainer(100, { pool: "home" });
    lab.addBackupJob("own", [100]);
    lab.addBackupJob("shared", [100, 101]);
    lab.addCronBackupJob([101, 100]);
    lab.addAcl(100);
    lab.setFirewall(100);
  });

  it("loses permissions, firewall and pool at any destroy, and keeps its backup jobs", () => {
    lab.pct("destroy", 100);
    assert.deepEqual(lab.surroundingsOf(100), { ...NOTHING, backupJobs: ["own", "shared", "vzdump.cron"] });
  });

  it("needs --purge with HA or replication, which also deletes a backup job or rule of its own", () => {
    lab.addReplication(100);
    assert.match(pct("destroy", 100).stderr, /^There is a replication job '100-0' for guest '100'/);
    lab.addHa(100, { state: "ignored" });
    lab.addHaRule("near", [100]);
    assert.match(pct("destroy", 100).stderr, /used in HA resources and purge parameter not set/);

    assert.match(lab.pct("destroy", 100, "--purge"), /removed CT 100 from HA resource configuration/);

    assert.deepEqual(lab.surroundingsOf(100), NOTHING);
    assert.equal(lab.onNode("grep -E 'vzdump:|vmid' /etc/pve/jobs.cfg"), "vzdump: shared\n\tvmid 101");
    assert.match(lab.onNode("cat /etc/pve/vzdump.cron /etc/pve/ha/rules.cfg"), /root vzdump 101 --storage [^\n]*$/);
  });

  it("is granted by pveum and pvesh, to those who exist", () => {
    lab.addAcl(101, { member: "@ops" });

    lab.onNode("pveum acl modify /vms/100 --roles PVEVMUser --groups ops");
    lab.onNode("pvesh set /access/acl --path /vms/100 --roles PVEAuditor,NoAccess --users alice@pve --propagate 0");

    const lines = ["acl:0:/vms/100:alice@pve:NoAccess,PVEAuditor:", "acl:1:/vms/100:@ops,alice@pve:PVEVMUser:"];
    assert.equal(lab.onNode("grep :/vms/100: /etc/pve/user.cfg"), lines.join("\n"));
    assert.throws(() => lab.onNode("pveum acl modify /vms/100 --roles NoAccess --users bob@pve"), /does not exist/);
  });

  it("lets a replicated container take only disks that can be replicated", () => {
    const job = lab.addReplication(100);

    assert.match(pct("set", 100, "--mp0", "/srv,mp=/a").stderr, /cannot add non-replicatable volume/);
    lab.pct("set", 100, "--mp0", "/srv,mp=/a,replicate=0");

    lab.onNode(`pvesr delete ${job}`);
    assert.equal(lab.surroundingsOf(100).replication[job].remove_job, "full");
    lab.onNode(`pvesr delete ${job} --force`);
    assert.deepEqual(lab.surroundingsOf(100).replication, {});
  });
});

describe("the lab's HA", () => {
  const settled = (state: string) => lab.eventually(() => lab.haStateOf(100) === state);

  beforeEach(lab.reset);

  it("only takes requests, and then holds a service to its state", async () => {
    lab.createContainer(100);
    lab.onNode("ha-manager add 100 --state stopped --max_restart 2 --comment 'a: b'");
    assert.equal(
      lab.onNode("cat /etc/pve/ha/resources.cfg"),
      "ct: 100\n\tcomment a%3A b\n\tmax_restart 2\n\tstate stopped",
    );

    assert.equal(lab.onNode("pct start 100; lxc-ls --running"), "Requesting HA start for CT 100");
    await settled("started");
    assert.match(lab.onNode("ha-manager status"), /^service ct:100 \(pve, started\)$/m);
    assert.match(lab.attempt(["vzdump", "100", "--mode", "stop"]).stdout, /Cannot execute a backup with stop mode/);
    const pid = lab.onNode("lxc-info -n 100 -p -H; lxc-stop -n 100 --kill");
    await lab.eventually(() => ![pid, ""].includes(lab.onNode("lxc-info -n 100 -p -H")));

    assert.equal(lab.onNode("pct stop 100; lxc-ls -1 --running"), "Requesting HA stop for CT 100\n100");
    await settled("stopped");
    assert.equal(lab.isRunning(100), false);
    assert.match(lab.onNode("ha-manager config"), /^ct:100\n\tcomment a: b\n.*\n\tstate stopped$/);
  });

  it("gives up on a service that does not start, until it is disabled", async () => {
    lab.createContainer(100, { net0: "name=eth0,bridge=vmbr7" });
    lab.addHa(100, { max_restart: 0 });

    await settled("error");

    assert.match(pct("start", 100).stderr, /in error state/);
    lab.onNode("ha-manager set ct:100 --state disabled");
    await settled("stopped");
  });

  it("has rules in place of groups on 9, which keep a service that is removed without purge", () => {
    lab.createContainer(100);
    assert.throws(() => lab.onNode("ha-manager add ct:100 --group near"), /migrated to rules/);
    lab.addHa(100, { state: "ignored" });
    lab.addHaRule("near", [100]);

    lab.onNode("ha-manager remove ct:100 --purge 0");

    assert.deepEqual(lab.surroundingsOf(100), { ...NOTHING, haRules: ["near"] });
    lab.setVersion("8");
    lab.onNode("ha-manager add ct:100 --group near --state ignored");
    assert.throws(() => lab.onNode("ha-manager remove ct:100 --purge 0"), /Unknown option: purge/);
  });

  it("does not wait for the stop in a forced destroy: an image file goes, a logical volume is busy", () => {
    lab.addStorage("files", { type: "dir" });
    for (const [id, storage] of [[100, "files"] as const, [101, "local-lvm"] as const]) {
      lab.createContainer(id, { rootfs: `${storage}:2`, start: 1 });
      lab.addHa(id);
    }

    lab.pct("destroy", 100, "--force", "--purge");
    assert.match(pct("destroy", 101, "--force", "--purge").stderr, /contains a filesystem in use/);

    assert.deepEqual([lab.guests(), lab.volumes()], [[101], ["local-lvm:vm-101-disk-0"]]);
    assert.match(lab.onNode("lxc-ls --active"), /100/);
  });
});
