import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";

const NIGHTLY = { backupTo: "nas", backupSchedule: { at: "02:30", keep: { last: 1 } } };
const STOPPED = { ...NIGHTLY, started: false };
const ownJobs = () => lab.backupJobs().filter(({ id }) => id !== "mine");
const summary = () => ownJobs().map(({ schedule, storage, vmid }) => `${schedule} ${storage} ${vmid}`);
const withId = (ctid: number, args: object = {}) => ({ ...STOPPED, vars: { ctid }, ...args });

describe("backupSchedule", () => {
  beforeEach(() => {
    lab.reset();
    lab.addStorage("nas", { type: "nfs", content: ["backup"] });
  });

  it("shares a job within a stack, follows its containers, and leaves other jobs and guests alone", async () => {
    lab.addVm(900);
    lab.addBackupJob("mine", [900], { schedule: "02:30", storage: "nas" });
    const mine = lab.backupJobs();
    const [a, b, other] = [new Resource("a"), new Resource("b"), new Resource("a", { stack: "prod" })];
    await Promise.all([a.up(withId(101)), b.up(withId(102)), other.up(withId(103))]);
    assert.deepEqual(summary().sort(), ["02:30 nas 101,102", "02:30 nas 103"]);
    await other.destroy();
    assert.doesNotMatch(other.text, /goes with/);
    const [{ id, comment, "prune-backups": keep }] = ownJobs();
    assert.deepEqual([comment, keep], ["pulumi-helper-container v1 project=test stack=dev", "keep-last=1"]);

    lab.onNode(`pvesh set /cluster/backup/${id} --vmid 101,102,900`);
    await a.up(withId(101, { backupSchedule: { at: "sun 01:00" } }));
    assert.deepEqual(summary(), ["02:30 nas 102,900", "sun 01:00 nas 101"]);
    await a.up(withId(101, { backupSchedule: { at: "sun 01:00" }, backupTo: "local" }));
    await b.up(withId(102, { backupSchedule: false }));
    assert.deepEqual(summary(), ["02:30 nas 900", "sun 01:00 local 101"]);
    assert.match(b.text, /stays for the guests that were added by hand: 900/);

    a.options.stack = "renamed";
    await a.up(withId(101, { backupSchedule: { at: "sun 01:00" }, backupTo: "local" }));
    assert.deepEqual(summary(), ["02:30 nas 900", "sun 01:00 local 101"]);
    assert.match(ownJobs()[1].comment, /stack=renamed$/);
    lab.onNode("pct destroy 101");
    await a.destroy();
    assert.deepEqual(summary(), ["02:30 nas 900"]);
    assert.deepEqual(lab.backupJobs().slice(0, 1), mine);
  });

  it("shows what was done to the job by hand after a refresh with no Proxmox call, and mends it", async () => {
    const web = new Resource("web");
    await web.up(STOPPED);
    const before = ownJobs();
    const path = `/cluster/backup/${before[0].id}`;
    const edit = (change: string) => `sed -i --follow-symlinks '${change}' /etc/pve/jobs.cfg`;
    const deeds = {
      [`pvesh set ${path} --enabled 0`]: "disabled",
      [`pvesh set ${path} --storage local`]: "writes to local",
      [edit("s/02:30/05:00/")]: "edited",
      [edit("s/keep-last=1/&,keep-hourly=2/")]: "edited",
      [edit("s/^\\tmode.*/&\\n\\tnode pve2/")]: "only on node pve2",
      [`pvesh delete ${path}`]: undefined,
    };
    for (const [deed, drift] of Object.entries(deeds)) {
      lab.onNode(deed);
      lab.clearLogs();
      assert.equal((await web.refresh()).backupSchedule?.drift, drift);
      assert.deepEqual(lab.calls(), []);
      await web.up(STOPPED);
      assert.deepEqual(ownJobs(), before, deed);
    }
    lab.onNode(edit("s/^\\tmode.*/&\\n\\tmailto me@example.com/"));
    await web.refresh();
    assert.equal(await web.preview(STOPPED), "same");

    lab.onNode(`pvesh set ${path} --all 1`);
    await web.refresh();
    assert.match((await errorOf(web.up(STOPPED))).message, /changed by hand to take all guests/);
    assert.equal(ownJobs()[0].all, "1");
  });

  it("prunes no backup from before a replace, and gives `latest` its newest", async () => {
    const web = new Resource("web");
    const privileged = { ...NIGHTLY, allowReplace: true, vars: { unprivileged: false } };
    await web.up(STOPPED);
    await web.up(privileged);
    const [{ id, vmid }] = ownJobs();
    const [last] = lab.backups();
    lab.runBackupJob(id);
    lab.inGuest(web.ctid, "echo newest >/root/file");
    lab.runBackupJob(id);
    assert.deepEqual([lab.backups().length, lab.backups()[0].volid], [2, last.volid]);

    lab.onNode(`pct destroy ${vmid} --force 1 --purge 1`);
    await web.refresh();
    await web.up({ ...privileged, restoreFrom: "latest" });
    assert.equal(lab.inGuest(web.ctid, "cat /root/file"), "newest");
    assert.deepEqual(summary(), [`02:30 nas ${vmid}`]);
    await web.destroy();
    assert.deepEqual([ownJobs(), lab.backups().length], [[], 3]);
    await web.up(withId(Number(vmid)));
    assert.match(web.text, /has backups of an earlier guest/);
  });

  it("refuses bad input before anything changes", async () => {
    const refusal = async (args: object) => (await errorOf(new Resource("web").up({ ...NIGHTLY, ...args }))).message;
    assert.match(
      await refusal({ backupSchedule: { at: "0 2 * * *" } }),
      /backupSchedule.at: expected a calendar event/,
    );
    assert.match(await refusal({ backupSchedule: { at: "daily", keep: { dayly: 7 } } }), /did you mean `daily`/);
    assert.match(await refusal({ backupSchedule: true }), /expected false, or a schedule/);
    assert.match(await refusal({ backupTo: "local-lvm" }), /does not take backups.*`backupSchedule` needs it/);
    assert.match(await refusal({ backupTo: undefined }), /backupSchedule: .*`backupTo`/);
    assert.deepEqual([lab.guests(), ownJobs()], [[], []]);
  });
});
