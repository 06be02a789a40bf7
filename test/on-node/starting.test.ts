import assert from "node:assert/strict";
import * as lab from "../support/lab";
import { errorOf, Resource } from "../support/provider";

describe("what would keep a container from starting", () => {
  let web: Resource;
  beforeEach(() => {
    lab.reset();
    web = new Resource("web");
  });

  it("takes our mount lines off a device's path, and puts them back when the device goes", async () => {
    const paths = ["/dev/ttyUSB0", "/dev/serial/by-id/stick", "/dev/net/tun"];
    for (const path of paths.slice(0, 2)) lab.addDevice(path);
    const vars = { unprivileged: false, tun: true };
    const withDevices = { vars, devices: paths.map((path) => ({ path })) };
    const kinds = () => lab.inGuest(100, `stat -c %F ${paths.join(" ")}`).split("\n");
    await web.up(withDevices);
    assert.deepEqual(kinds(), Array(3).fill("character special file"));
    await web.refresh();
    assert.equal(await web.preview(withDevices), "same");

    await web.up({ vars });
    assert.equal(lab.rawLines(100).filter((line) => /ttyUSB0|by-id|net\/tun/.test(line)).length, 3);
    assert.deepEqual(kinds(), Array(3).fill("character special file"));
    await web.up({ ...withDevices, started: false });
    lab.pct("start", 100);
  });

  it("gets a container out of HA's error state, to try it without a new line", async () => {
    await web.up({ started: false });
    lab.addHa(100, { state: "stopped" });
    const error = await errorOf(web.up({ lxc: ["lxc.mount.entry: none mnt/none no-such-type create=dir"] }));
    assert.match(error.message, /taken back/);
    assert.deepEqual([lab.isRunning(100), lab.rawLines(100), lab.surroundingsOf(100).ha?.state], [true, [], "started"]);
  });

  it("names the folder of configs that a renamed node has left", async () => {
    await web.up({ started: false });
    lab.onNode("mkdir -p /etc/pve/nodes/old/lxc && mv /etc/pve/lxc/100.conf /etc/pve/nodes/old/lxc/");
    try {
      lab.addVm(900);
      const { remedy = "" } = await errorOf(web.refresh());
      lab.onNode(remedy.replace(/.*such as: /, ""));
      lab.addVm(901);
      assert.equal((await web.refresh()).node, "pve");
    } finally {
      lab.onNode("rm -r /etc/pve/nodes/old");
    }
  });
});
