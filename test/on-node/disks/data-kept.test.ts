import assert from "node:assert/strict";
import { HelperContainer } from "pulumi-helper-container";
import { createProject, failure } from "../../support/engine";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

const DATA = { path: "/data", size: 1 };
const VOLUME = "local-lvm:vm-100-disk-1";
const withFile = async (resource: Resource, args: object) => {
  await resource.up(args);
  lab.inGuest(resource.ctid, "mkdir -p /data; echo precious | tee /root/file >/data/file");
};

describe("data that nobody gave up", () => {
  let web: Resource;
  beforeEach(() => {
    lab.reset();
    lab.addStorage("nas", { type: "nfs", content: ["backup"] });
    web = new Resource("web");
  });

  it("a volume that another guest has outlives the container that it is named after", async () => {
    await withFile(web, { mounts: [DATA, { path: "/vm", size: 1 }] });
    await web.up({});
    const other = new Resource("other");
    await other.up({ mounts: [{ path: "/data", volume: VOLUME }] });
    lab.addVm(200, { text: "scsi0: local-lvm:vm-100-disk-2,size=1G\n" });
    assert.match((await errorOf(web.up({ mounts: [DATA] }))).message, /is mounted in container 101/);
    const stored = { ...web };
    await other.destroy();
    await Object.assign(web, stored).destroy();
    assert.deepEqual(
      [lab.volumes(), lab.onDisks("/file")],
      [[VOLUME, "local-lvm:vm-100-disk-2"], { [VOLUME]: "precious\n" }],
    );
    assert.match(web.text, /vm-100-disk-2 is not deleted: VM 200 on node pve has it too/);
  });

  it("a volume that was attached to another container by hand outlives a replace and a delete", async () => {
    await withFile(web, { mounts: [DATA] });
    await web.up({});
    lab.createContainer(105);
    lab.pct("set", 105, "--mp0", `${VOLUME},mp=/data`);
    await web.up({ vars: { unprivileged: false }, allowReplace: true, started: false });
    await web.destroy();
    assert.deepEqual([lab.guests(), lab.onDisks("/file")], [[105], { [VOLUME]: "precious\n" }]);
  });

  it("a container that this run has taken is not deleted under its other name", async () => {
    const project = await createProject({ program: () => void new HelperContainer("web", {}) });
    await project.up();
    lab.inGuest(100, "echo precious >/root/file");
    const [{ urn }] = (await project.stack.exportStack()).deployment.resources.slice(-1);
    await project.cli("state", "rename", urn, "site", "--yes");
    assert.match(await failure(project.up()), /HELPER_RECLAIM=100 pulumi up/);
    project.stack.workspace.envVars.HELPER_RECLAIM = "100";
    assert.match((await project.up()).text, /Container 100 stays/);
    await project.up();
    assert.deepEqual(
      [lab.inGuest(100, "cat /root/file"), lab.volumes(), lab.calls(/^pct create/).length],
      ["precious", ["local-lvm:vm-100-disk-0"], 1],
    );
  });

  it("a `volume` that is named after the container's ID outlives a destroy that is repeated", async () => {
    lab.addVolume(100, { storage: "local-lvm" });
    const [volume] = lab.volumes();
    await errorOf(web.up({ app: "broken", source, vars: { ctid: 100 }, mounts: [{ path: "/data", volume }] }));
    const stored = { ...web };
    await web.destroy();
    await Object.assign(web, stored).destroy();
    assert.deepEqual([lab.guests(), lab.volumes()], [[], [volume]]);
  });

  it("a rollback leaves alone what another container has written to a shared volume", async () => {
    lab.addStorage("tank", { type: "zfspool" });
    const other = new Resource("other");
    await other.up({ mounts: [{ ...DATA, storage: "tank" }] });
    const volume = "tank:subvol-100-disk-0";
    const args = { app: "moody", source, mounts: [{ path: "/data", volume }], onUpdateFailure: "rollback" as const };
    await web.up(args);
    const broken = { ...args, update: 1, env: { FAIL_UPDATE: "1" }, steps: [] };
    assert.match((await errorOf(web.preview(broken))).message, /another guest has written to \/data.*Set `backupTo`/);
    const failing = errorOf(web.up({ ...broken, backupTo: "nas" }));
    await lab.eventually(() => web.text.includes("Backed up"));
    lab.inGuest(100, "echo theirs >/data/file");
    assert.match((await failing).message, /went back to nas:backup/);
    assert.deepEqual(
      [lab.inGuest(101, "cat /data/file; ls /root/broken 2>/dev/null; true"), lab.config(101).mp0.split(",")[0]],
      ["theirs", volume],
    );
  });

  it("a delete goes by today's `helper:backupTo`, and says what it kept, or that it kept nothing", async () => {
    const both = () =>
      ["one", "two"].forEach(
        (name, index) => new HelperContainer(name, { started: false, vars: { ctid: 100 + index } }),
      );
    const project = await createProject({ program: both });
    await project.up();
    project.program = () => void new HelperContainer("two", { started: false, vars: { ctid: 101 } });
    assert.match((await project.up()).text, /Container 100 is deleted with its disks. Nothing of it was kept/);
    // With the last container goes the provider, which Pulumi then starts with the config of the last `up`.
    project.program = () => undefined;
    await project.setConfig({ "helper:backupTo": "nas" });
    assert.match((await project.up()).text, /Container 101 is deleted with its disks. Kept: its backup nas:backup/);
    assert.deepEqual([lab.guests(), lab.backups().length], [[], 1]);
  });

  it("a new container gets no ID that has backups on `backupTo`", async () => {
    const args = { backupTo: "nas", started: false };
    await web.up(args);
    await web.destroy();
    lab.clearLogs();
    await new Resource("other").up({ ...args, started: true });
    assert.deepEqual(lab.guests(), [101]);
    assert.equal(lab.calls().length, 5, "the four of every create, and one that lists the backups");
  });

  it("the last backup has all that the app wrote", async () => {
    lab.onNode("mkdir -m 777 /srv/count");
    await web.up({ backupTo: "nas", mounts: [{ path: "/count", hostPath: "/srv/count" }] });
    lab.inGuest(100, "systemd-run -q sh -c 'while :; do echo >>/root/writes; echo >>/count/writes; sleep 0.05; done'");
    await web.destroy();
    lab.pct("restore", 900, lab.backups()[0].volid, "--storage", "local-lvm");
    const [saved] = Object.values(lab.onDisks("/root/writes"));
    const counted = Number(lab.onNode("wc -l </srv/count/writes"));
    assert.ok(counted > 0 && saved.length >= counted, `${saved.length} of ${counted}`);
  });

  it("a folder that loses its volume is announced as empty, gets its `files` again, and the volume outlives a delete", async () => {
    const args = { backupTo: "nas", files: [{ path: "/data/app.conf", content: "ours" }] };
    await withFile(web, args);
    await web.up({ ...args, mounts: [DATA] });
    await web.up(args);
    assert.match(web.text, /nothing is left in \/data[^]*the file \/data\/app.conf changes\. It is written again/);
    assert.equal(lab.inGuest(100, "ls /data"), "app.conf");
    await web.destroy();
    assert.match(
      web.text,
      /it is detached, and so in no backup. `pvesm free local-lvm:vm-100-disk-1`[^]*Kept: its backup \S+, local-lvm/,
    );
    assert.deepEqual(lab.onDisks("/file"), { [VOLUME]: "precious\n" });
  });

  it('a replacement that fails under `onFailure: "destroy"` keeps what surrounds its ID, and can be finished', async () => {
    const args = { backupTo: "nas", restoreFrom: "latest", onFailure: "destroy" as const, allowReplace: true };
    await web.up(args);
    lab.addBackupJob("nightly", [100]);
    lab.setFirewall(100);
    lab.addAcl(100);
    const around = lab.surroundingsOf(100);
    const replaced = (run: string) => web.up({ ...args, vars: { unprivileged: false }, steps: [{ name: "s", run }] });
    assert.match((await errorOf(replaced("tpyo"))).message, /was kept despite `onFailure`/);
    await replaced("true");
    assert.deepEqual([lab.surroundingsOf(100), lab.guests(), lab.config(100).unprivileged], [around, [100], undefined]);
  });

  it("\"latest\" knows a renamed resource's backups by its aliases, and by the container's token", async () => {
    const args = { backupTo: "nas", restoreFrom: "latest" };
    const named =
      (name: string, aliases: string[] = []) =>
      () =>
        void new HelperContainer(name, args, { aliases: aliases.map((former) => ({ name: former })) });
    const project = await createProject({ program: named("old") });
    await project.up();
    lab.inGuest(100, "echo first >/root/file");
    await project.destroy();
    project.program = named("new", ["old"]);
    await project.up();
    assert.equal(lab.inGuest(100, "cat /root/file; echo second >/root/file"), "first");
    await project.destroy();
    project.program = named("old");
    await project.up();
    assert.equal(lab.inGuest(100, "cat /root/file"), "second");
  });

  it("a folder in a share that is not mounted is not bound, and a container with one is not restarted", async () => {
    lab.onNode(
      "mkdir -p /mnt/pve/nas/media '/mnt/usb disk'; echo 'UUID=1 /mnt/usb\\040disk ext4 nofail 0 0' >>/etc/fstab",
    );
    const bind = (hostPath: string) => ({ mounts: [{ path: "/media", hostPath }] });
    lab.changeStorage("nas", { active: false });
    for (const [hostPath, share] of [
      ["/mnt/pve/nas/media", "/mnt/pve/nas"],
      ["/mnt/usb disk", "/mnt/usb disk"],
    ]) {
      const error = await errorOf(web.up(bind(hostPath)));
      assert.deepEqual(
        [error.code, error.message.includes(`lies in ${share}, which is not mounted`), lab.guests()],
        [217, true, []],
      );
    }
    lab.onNode("mount -t tmpfs none '/mnt/usb disk'");
    await web.up(bind("/mnt/usb disk"));
    lab.onNode("umount -l '/mnt/usb disk'");
    assert.equal((await errorOf(web.up({ ...bind("/mnt/usb disk"), vars: { fuse: true } }))).code, 217);
    assert.deepEqual([lab.calls(/^pct (reboot|shutdown)/), lab.pending(100)], [[], {}]);
  });
});
