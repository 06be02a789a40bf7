import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

const STOPPED = { started: false, vars: { ctid: 100 } };

async function cutOffIn(call: RegExp, resource: Resource, args: object): Promise<void> {
  lab.cutPower(call);
  await errorOf(resource.up(args));
  assert.ok(lab.restorePower());
}

async function cutOff(resource: Resource, args: object): Promise<void> {
  await cutOffIn(/^pct create/, resource, args);
  assert.ok(lab.guests().some((id) => lab.configText(id).trim() === "lock: create"));
}

describe("a power cut while Proxmox makes a container", () => {
  beforeEach(lab.reset);

  it("leaves nothing after the next up or destroy, but an older volume, which is named", async () => {
    const web = new Resource("web");
    const older = lab.addVolume(100);
    await cutOff(web, STOPPED);
    lab.pct("unlock", 100);
    await web.destroy();
    assert.deepEqual([lab.guests(), lab.volumes()], [[], [older]]);

    await cutOff(web, STOPPED);
    assert.match((await errorOf(new Resource("other").up(STOPPED))).message, /pct unlock 100; pct destroy 100/);
    await web.up(STOPPED);
    assert.deepEqual(lab.volumes(), [older, lab.config(100).rootfs.split(",")[0]]);
    assert.ok(web.text.includes(`pvesm free ${older}`));
  });

  it("leaves no scratch container after the replace is tried again", async () => {
    const web = new Resource("web");
    const privileged = { ...STOPPED, allowReplace: true, vars: { ctid: 100, unprivileged: false } };
    await web.up(STOPPED);
    await cutOff(web, privileged);
    await web.up(privileged);
    assert.deepEqual([lab.guests(), lab.volumes().length, lab.config(100).unprivileged], [[100], 1, undefined]);
  });
});

describe("a power cut while Proxmox changes a container", () => {
  const APP = { app: "moody", source, onUpdateFailure: "rollback" as const };
  let web: Resource;
  beforeEach(() => {
    lab.reset();
    web = new Resource("web", { patience: { lock: 1 } });
  });

  it("leaves no half snapshot, and a rollback is finished", async () => {
    await web.up(APP);
    lab.inGuest(100, "echo precious >/root/file");
    const failing = { ...APP, update: 1, env: { FAIL_UPDATE: "1" } };
    await cutOffIn(/^pct snapshot/, web, failing);
    assert.match(lab.configText(100), /lock: snapshot[^]*snapstate: prepare/);
    await cutOffIn(/^pct rollback/, web, failing);
    assert.deepEqual([lab.config(100).lock, lab.onDisks("/root/file")], ["rollback", {}]);

    await web.up({ ...APP, update: 1 });
    assert.match(web.text, /cut off during `pct rollback` of container 100.*The rollback is finished/);
    assert.deepEqual([lab.inGuest(100, "cat /root/file"), lab.snapshots(100)], ["precious", []]);
  });

  it("names the volume of a move, and leaves a lock that is not from the cut", async () => {
    lab.addStorage("tank", { type: "zfspool" });
    const moved = { started: false, vars: { containerStorage: "tank" } };
    await web.up({ started: false });
    await cutOffIn(/^pct move-volume/, web, moved);
    lab.onNode("pct unlock 100 && pct mount 100");
    assert.match((await errorOf(web.up(moved))).message, /still locked \(mounted\)/);

    lab.onNode("pct unmount 100");
    await web.up(moved);
    assert.match(web.text, /pvesm free tank:subvol-100-disk-0/);
    assert.match(lab.config(100).rootfs, /^tank:subvol-100-disk-1/);
  });

  it("finishes a delete that has freed the disks after its backup, and takes nothing else for one", async () => {
    const saved = { ...STOPPED, backupTo: "local" };
    await web.up(saved);
    lab.cutPower(/^pct destroy/);
    await errorOf(web.destroy());
    lab.restorePower();
    assert.deepEqual([lab.guests(), lab.volumes()], [[100], []]);
    assert.match((await errorOf(web.up({ ...saved, swap: 0 }))).message, /root disk was already gone/);
    await web.destroy();
    assert.deepEqual([lab.guests(), lab.backups().length], [[], 1]);

    await web.up(saved);
    lab.onNode(`pvesm free ${lab.volumes()[0]}`);
    assert.deepEqual([(await errorOf(web.destroy())).code, lab.guests()], [235, [100]]);
  });

  it("does not take a running backup's lock for the one that was cut off", async () => {
    const saved = { ...STOPPED, onBoot: false, backupTo: "local" };
    await web.up(saved);
    lab.cutPower(/^vzdump/);
    await errorOf(web.destroy());
    lab.restorePower();
    lab.delayBackups(120_000);
    lab.onNode("pct unlock 100; setsid -f sh -c 'echo $$ >/root/pid; exec vzdump 100' </dev/null &>/dev/null");
    await lab.eventually(() => lab.config(100).lock === "backup");
    assert.match((await errorOf(web.destroy())).message, /still locked \(backup\)/);

    lab.onNode("kill -KILL $(cat /root/pid)");
    lab.delayBackups(0);
    await web.destroy();
    assert.deepEqual([lab.guests(), lab.backups().length], [[], 1]);
  });
});
