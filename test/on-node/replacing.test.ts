import assert from "node:assert/strict";
import * as lab from "../support/lab";
import { errorOf, Resource } from "../support/provider";

const OLD = { vars: { containerStorage: "tank" }, mounts: [{ path: "/data", size: 1 }] };
const NEW = { ...OLD, vars: { ...OLD.vars, unprivileged: false }, allowReplace: true };

function surround(ctid: number) {
  lab.onNode(`pvesh create /pools --poolid mine; pvesh set /pools/mine --vms ${ctid}`);
  lab.addBackupJob("own", [ctid]);
  lab.addCronBackupJob([ctid, 900]);
  lab.addReplication(ctid);
  lab.addHa(ctid, { comment: "mine" });
  lab.addHaRule("near", [ctid]);
  lab.addAcl(ctid);
  lab.setFirewall(ctid);
  return lab.surroundingsOf(ctid);
}

describe("replacing and deleting", () => {
  let web: Resource;
  beforeEach(async () => {
    lab.reset();
    lab.addStorage("tank", { type: "zfspool" });
    web = new Resource("web");
    await web.up(OLD);
    lab.inGuest(100, "echo old >/root/file; echo old >/data/file");
  });

  it("keeps all that surrounds a container under the same ID, and nothing that was in it", async () => {
    const [around, { mac }] = [surround(100), web.state];
    lab.pct("snapshot", 100, "mine");
    await web.preview(NEW);
    assert.match(web.text, /No backup is taken.*\nIt keeps its ID, and so any backup jobs/);
    await web.up(NEW);
    assert.deepEqual([lab.surroundingsOf(100), lab.guests(), lab.isRunning(100)], [around, [100], true]);
    assert.deepEqual(
      [lab.onDisks("/root/file"), lab.onDisks("/file"), lab.snapshots(100), lab.volumes().length],
      [{}, {}, [], 2],
    );
    assert.notEqual(web.state.mac, mac);
    await web.refresh();
    assert.equal(await web.preview(NEW), "same");

    const made = await new Resource("twin").up(NEW);
    const shape = (ctid: number) => {
      const { description, hostname, ...values } = lab.config(ctid);
      const entries = Object.entries(values).map(([key, value]) => [
        key,
        value.replace(/hwaddr=[^,]+|\d+-disk-\d/, ""),
      ]);
      return [Object.fromEntries(entries), lab.rawLines(ctid)];
    };
    assert.deepEqual(shape(100), shape(made.ctid));
  });

  it("names what goes with the old ID, and stops an HA container before its disks are freed", async () => {
    surround(100);
    const moved = { ...NEW, vars: { ...NEW.vars, ctid: 120 } };
    await web.preview(moved);
    assert.match(web.text, /With its ID it loses any backup jobs/);
    lab.clearLogs();
    await web.up(moved);
    assert.match(
      web.text,
      /goes with its place in backup job own, .*vzdump.cron, replication job 100-0, its HA resource, its firewall rules, its permissions, its place in pool mine/,
    );
    assert.deepEqual(
      lab.calls(/^pct (shutdown|destroy) 100/).map(({ args }) => args[0]),
      ["shutdown", "destroy"],
    );
    assert.doesNotMatch(lab.onNode("cat /var/log/helper-container/test/dev/web/build.log"), /forced to stop/);
    assert.deepEqual([lab.guests(), lab.surroundingsOf(100).ha], [[120], undefined]);
  });

  it("finds a template that is too new for the node while the old container still runs", async () => {
    const { pid } = web.state.__state;
    lab.setVersion("8.2");
    for (const ctid of [100, 120])
      assert.equal((await errorOf(web.up({ ...NEW, vars: { ...NEW.vars, ctid } }))).code, 231);
    assert.deepEqual([lab.guests(), lab.volumes().length, (await web.refresh()).__state.pid], [[100], 2, pid]);
  });

  it("deletes a container with a detached disk on a storage that is gone, and not while one is offline", async () => {
    lab.addStorage("old");
    lab.pct("set", 100, "--mp5", "old:1,mp=/old");
    lab.pct("shutdown", 100);
    lab.pct("set", 100, "--delete", "mp5");
    lab.changeStorage("old", { active: false });
    const error = await errorOf(web.destroy());
    assert.deepEqual(
      [error.code, /sed -i '\/\^unused0:\/d'/.test(error.message), lab.volumes().length],
      [217, true, 3],
    );
    lab.removeStorage("old");
    await web.destroy();
    assert.deepEqual([lab.guests(), lab.volumes(), /no longer exists/.test(web.text)], [[], [], true]);
  });

  it("finishes a destroy that broke off at its very end", async () => {
    lab.pct("stop", 100);
    lab.onNode("echo 'lock: destroyed' >/etc/pve/lxc/100.conf");
    const stored = { ...web };
    assert.deepEqual([await web.refresh(), /pct unlock 100 && pct destroy 100/.test(web.text)], [undefined, true]);
    await Object.assign(web, stored).destroy();
    assert.deepEqual(lab.guests(), []);
  });

  it("goes on where a shared storage's lock timed out, or a volume was freed already", async () => {
    lab.pct("stop", 100);
    lab.onNode("pvesm free tank:subvol-100-disk-1");
    lab.failCall(/^pct destroy/, "cfs-lock 'storage-tank' error: got lock request timeout", { times: 7 });
    await web.destroy();
    assert.match(
      lab.onNode("cat /var/log/helper-container/test/dev/web/build.log"),
      /request timeout[^]*edit 100.conf[^]*pct destroy 100/,
    );
    assert.deepEqual([lab.guests(), lab.volumes()], [[], []]);
  });
});
