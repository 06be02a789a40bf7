import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";

function onlyElsewhere(facts = {}) {
  lab.changeStorage("local-lvm", { nodes: ["pve"] });
  lab.addStorage("other", { nodes: ["pve2"], ...facts });
}

describe("a migration", () => {
  beforeEach(lab.reset);

  const refused: [string, () => unknown, RegExp][] = [
    ["from LVM-thin to ZFS", () => onlyElsewhere({ type: "zfspool" }), /from lvmthin to zfspool/],
    ["with a snapshot on LVM-thin", () => lab.pct("snapshot", 100, "mine"), /snapshots \(mine\)[^]*pct delsnapshot/],
    [
      "with a detached disk on a storage that the other node lacks",
      () => {
        lab.addStorage("here", { nodes: ["pve"] });
        lab.pct("set", 100, "--unused0", lab.addVolume(100, { storage: "here" }));
      },
      /lacks the storage of here:[^]*pct set 100 --delete unused0/,
    ],
    ["under HA to another storage", () => [onlyElsewhere(), lab.addHa(100)], /HA keeps volumes on the storage/],
    [
      "against a strict rule of HA",
      () => [lab.addHa(100), lab.addHaRule("here", [100], ["pve:1"], { strict: 1 })],
      /HA rule here keeps it on pve/,
    ],
    [
      "that would take another guest along",
      () => [lab.addHa(100), lab.addVm(900), lab.addHaAffinity("pair", ["ct:100", "vm:900"], "positive")],
      /HA rule pair would move guest 900/,
    ],
  ];
  for (const [name, arrange, message] of refused) {
    it(`${name} is refused while the service still runs`, async () => {
      const web = new Resource("web");
      await web.up({});
      arrange();
      const error = await errorOf(web.up({ node: "pve2" }));
      assert.match(error.message, message);
      assert.deepEqual([error.code, lab.calls(/^pct (shutdown|reboot|migrate)/), lab.isRunning(100)], [2, [], true]);
    });
  }

  it("that renames a detached volume still brings its data back", async () => {
    onlyElsewhere();
    const web = new Resource("web");
    const mounts = [{ path: "/data", size: 1 }];
    await web.up({ mounts });
    lab.inGuest(100, "echo precious >/data/file");
    await web.up({});
    await web.up({ node: "pve2" });
    await web.up({ node: "pve2", mounts });
    assert.deepEqual([lab.inGuest(100, "cat /data/file"), lab.volumes("pve2").length], ["precious", 2]);
  });

  it("by hand or by HA finds the IDs of the container's map allowed, also on a node that has lost them", async () => {
    const web = new Resource("web");
    const args = { idmap: [{ type: "uid" as const, id: 1000, hostId: 1500 }] };
    await web.up(args);
    lab.pct("migrate", 100, "pve2", "--restart");
    assert.deepEqual([lab.nodeOf(100), lab.isRunning(100)], ["pve2", true]);
    lab.onNode("pct stop 100; echo root:100000:65536 >/etc/subuid", { node: "pve2" });
    await web.refresh();
    await web.up(args);
    assert.equal(lab.isRunning(100), true);
  });

  it("gives the container the other node's GPU", async () => {
    lab.addGpu();
    lab.addDevice("/dev/dri/card1", { node: "pve2", group: "video" });
    const web = new Resource("web");
    await web.up({ vars: { gpu: true } });
    await web.up({ vars: { gpu: true }, node: "pve2" });
    assert.deepEqual([lab.nodeOf(100), lab.inGuest(100, "ls /dev/dri")], ["pve2", "card1"]);
  });
});
