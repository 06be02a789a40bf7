import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, Resource, Run } from "../../support/provider";

describe("in a cluster", () => {
  beforeEach(lab.reset);

  it("refuses an ID that a VM on another node has, and any work without quorum", async () => {
    lab.addVm(340, { node: "pve2" });
    const taken = await errorOf(new Resource("web").up({ vars: { ctid: 340 } }));
    assert.deepEqual([taken.code, /VM 340 \(vm340\) on node pve2/.test(taken.message)], [206, true]);
    lab.setQuorum(false);
    assert.equal((await errorOf(new Resource("web").up({}))).code, 210);
    assert.deepEqual(lab.calls(/^pct/), []);
  });

  it("creates on another node through the first, migrates with one restart, and follows a move by hand", async () => {
    const web = new Resource("web");
    const steps = [{ name: "data", run: "echo precious >>/root/data" }];
    await web.up({ node: "pve2", steps });
    assert.deepEqual([lab.nodeOf(100), web.state.ip], ["pve2", await lab.addressOf(100)]);
    assert.ok(lab.sshConnections().every(({ node, from }) => (node === "pve") === (from === "client")));

    const args = { node: "pve", steps, vars: { fuse: true } };
    assert.match(
      (await errorOf(web.preview({ ...args, allowRestart: false }))).message,
      /`node` would change from pve2 to pve\. .*allowRestart/,
    );
    lab.clearLogs();
    await web.up(args);
    assert.deepEqual(
      [lab.nodeOf(100), web.state.node, lab.pending(100), lab.calls(/^pct start/).length],
      ["pve", "pve", {}, 1],
    );

    lab.pct("migrate", 100, "pve2", "--restart");
    assert.equal((await web.refresh()).node, "pve2");
    assert.equal(await web.preview(args), "same");
    await web.up({ ...args, steps: [...steps, { name: "more", run: "echo more >>/root/data" }] });
    assert.deepEqual([lab.nodeOf(100), lab.inGuest(100, "cat /root/data")], ["pve2", "precious\nmore"]);
    await web.destroy();
    assert.deepEqual([lab.guests(), lab.volumes("pve"), lab.volumes("pve2")], [[], [], []]);
  });

  it("starts a container again whose migration was refused", async () => {
    lab.onNode("mkdir /srv/share");
    lab.onNode("mkdir /srv/share", { node: "pve2" });
    const web = new Resource("web");
    const mounts = [{ path: "/share", hostPath: "/srv/share" }];
    await web.up({ mounts });
    assert.match((await errorOf(web.up({ mounts, node: "pve2" }))).message, /bind mount/);
    assert.deepEqual(lab.calls(/^pct (shutdown|reboot)/), []);
    const shared = { mounts: [{ ...mounts[0], shared: true }], node: "pve2" };
    lab.failCall(/^pct migrate/, "migration aborted");
    await errorOf(web.up(shared));
    assert.deepEqual([lab.nodeOf(100), lab.isRunning(100)], ["pve", true]);
    await web.up(shared);
    assert.deepEqual([lab.nodeOf(100), lab.isRunning(100)], ["pve2", true]);
  });

  it("migrates to a node with other storages", async () => {
    lab.changeStorage("local-lvm", { nodes: ["pve"] });
    lab.addStorage("other-lvm", { nodes: ["pve2"] });
    const web = new Resource("web");
    const args = { started: false, mounts: [{ path: "/data", size: 1 }] };
    await web.up({ ...args, vars: { containerStorage: "local-lvm" } });
    assert.equal((await errorOf(web.up({ ...args, node: "pve2", vars: { containerStorage: "local-lvm" } }))).code, 217);
    assert.deepEqual(lab.calls(/^pct migrate/), []);
    await web.up({ ...args, node: "pve2", vars: { containerStorage: "other-lvm" } });
    assert.match(
      `${lab.nodeOf(100)} ${lab.config(100).rootfs} ${lab.config(100).mp0}`,
      /^pve2 other-lvm:.* other-lvm:/,
    );
  });

  it("takes a node that is down for an error of its own containers only", async () => {
    const [near, far] = [new Resource("near"), new Resource("far", { config: { "helper:node": "pve2" } })];
    await near.up({ started: false });
    await far.up({ started: false });
    lab.setNodeOnline("pve2", false);
    const run = new Run();
    const [error, state] = await Promise.all([errorOf(far.refresh(run)), near.refresh(run)]);
    assert.deepEqual([error.code, /pve2 is down/.test(error.message), state.ctid], [69, true, 100]);
    assert.equal((await errorOf(far.destroy())).code, 69);
    await near.up({ started: false, vars: { cpu: 2 } });
    assert.deepEqual([lab.config(100).cores, lab.guests(), far.ctid], ["2", [100, 101], 101]);
  });
});
