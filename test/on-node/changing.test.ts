import assert from "node:assert/strict";
import fc from "fast-check";
import * as lab from "../support/lab";
import { errorOf, Resource } from "../support/provider";
import { identities, randomArgs } from "../support/random-args";

const starts = () => lab.calls(/^pct (start|reboot)/).length;

// One container lives through all of these, as a real one would.
describe("changing a container in place", () => {
  const web = new Resource("web", { patience: { lock: 1 } });
  let args: any = { vars: { disk: 6, ns: ["192.0.2.1"], vlan: 5, net: "192.0.2.30/24" } };
  const withChange = (change, vars = {}) => ({ ...args, ...change, vars: { ...args.vars, ...vars } });
  const apply = (change, vars = {}) => web.up((args = withChange(change, vars)));
  const config = () => lab.config(web.ctid);
  const inside = (script: string) => lab.inGuest(web.ctid, script);

  before(async () => {
    lab.reset();
    lab.addBridge("vmbr1", { network: "second" });
    lab.addStorage("tank", { type: "zfspool" });
    lab.onNode(
      "mkdir -m 777 /srv/media && echo film >/srv/media/a; pvesh create /pools --poolid home; pvesh create /pools --poolid home/work",
    );
    await web.up(args);
    inside("echo precious >/root/data");
  });
  beforeEach(lab.clearLogs);
  afterEach(async () => {
    lab.clearFaults();
    assert.deepEqual([lab.guests(), inside("cat /root/data")], [[100], "precious"]);
    await web.refresh();
    assert.equal(await web.preview(args), "same", web.text);
  });

  it("asks the node nothing for a preview or an up without changes, also after a newer template", async () => {
    lab.setTemplates([lab.TEMPLATE, "debian-13-standard_13.9-1_amd64.tar.zst"]);
    await web.up(args);
    await web.up({ ...args, allowReplace: true });
    await web.up(args);
    assert.deepEqual(lab.sshConnections(), []);
  });

  it("applies sizes, names, boot options, pool and notes live", async () => {
    const change = {
      swap: 0,
      onBoot: false,
      startup: { order: 2, upDelay: 5 },
      pool: "home",
      description: "-x: café 100%\n$(id)",
    };
    await apply(change, { cpu: 4, ram: 2048, disk: 12, hostname: "www", tags: ["b", "a"] });
    const { cores, memory, swap, onboot, startup, hostname, tags, rootfs, description } = config();
    assert.deepEqual(
      [cores, memory, swap, onboot, startup, hostname, tags],
      ["4", "2048", "0", "0", "order=2,up=5", "www", "a;b"],
    );
    assert.match(rootfs, /size=12G/);
    assert.match(description, /\n-x: café 100%\n\$\(id\)\n/);
    assert.match(web.text, /web \[live\]: `ram` changes from 1024 to 2048/);
    assert.deepEqual([lab.poolOf(100), inside("hostname"), starts()], ["home", "www", 0]);
    await apply({ pool: "home/work", startup: undefined }, { tags: [] });
    assert.deepEqual([lab.poolOf(100), config().startup, config().tags], ["home/work", undefined, undefined]);
  });

  it("refuses a smaller disk in preview", async () => {
    assert.match(
      (await errorOf(web.preview(withChange({}, { disk: 8 })))).message,
      /`disk` would change from 12 to 8.*never shrinks/,
    );
  });

  it("notices a resize that failed with status 0", async () => {
    lab.failCall(/^pct resize/, "lvextend failed", { exitCode: 0 });
    assert.match((await errorOf(web.up(withChange({}, { disk: 900 })))).message, /lvextend failed/);
    await apply({}, { disk: 13 });
    assert.match(config().rootfs, /size=13G/);
  });

  it("changes the address live and keeps MAC, DNS and VLAN; deletes a setting that is removed", async () => {
    const { mac } = web.state;
    await apply({}, { net: "192.0.2.31/24" });
    assert.equal(config().net0, `name=eth0,bridge=vmbr0,hwaddr=${mac},ip=192.0.2.31/24,tag=5,type=veth`);
    assert.deepEqual(
      [await lab.addressOf(100), web.state.ip, config().nameserver, starts()],
      ["192.0.2.31", "192.0.2.31", "192.0.2.1", 0],
    );
    await apply({}, { ns: undefined, net: "dhcp", fuse: true });
    assert.doesNotMatch(lab.configText(100), /nameserver|pending/);
    assert.deepEqual([web.state.ip, web.state.mac, starts()], [await lab.addressOf(100), mac, 1]);
  });

  it("adds, grows, reorders, removes and adds back mounts, with their slots and data", async () => {
    const [data, logs] = [
      { path: "/data", size: 1 },
      { path: "/logs", size: 0.3, backup: false, storage: "tank" },
    ];
    const media = { path: "/media/my films", hostPath: "/srv/media", readOnly: true };
    await apply({ mounts: [data, logs] });
    inside("echo kept >/data/file");
    await apply({ mounts: [media, logs, { ...data, size: 2 }] });
    assert.deepEqual(
      [config().mp0, config().mp1, config().mp2],
      [
        "local-lvm:vm-100-disk-1,mp=/data,backup=1,size=2G",
        "tank:subvol-100-disk-0,mp=/logs,size=307M",
        "/srv/media,mp=/media/my films,ro=1",
      ],
    );
    assert.deepEqual(
      [inside("cat '/media/my films/a'; touch '/media/my films/b' 2>/dev/null || echo ro"), starts()],
      ["film\nro", 0],
    );
    assert.match(
      (await errorOf(web.preview(withChange({ mounts: [data] })))).message,
      /the mount \/data would change .*never shrinks/,
    );

    await apply({ mounts: [media, logs] });
    assert.deepEqual([config().mp0, config().unused0, starts()], [undefined, "local-lvm:vm-100-disk-1", 1]);
    await apply({ mounts: [media, logs, { ...data, size: 3 }] });
    assert.deepEqual(
      [inside("cat /data/file"), config().mp0],
      ["kept", "local-lvm:vm-100-disk-1,mp=/data,backup=1,size=3G"],
    );
  });

  it("adds and removes a device and an interface", async () => {
    lab.addDevice("/dev/ttyUSB7");
    await apply({
      devices: [{ path: "/dev/ttyUSB7", gid: 20, mode: "660" }],
      networks: [{ name: "eth1", bridge: "vmbr1", ip: "198.51.100.9/24" }],
    });
    assert.deepEqual(
      [inside("stat -c %g:%a /dev/ttyUSB7"), await lab.addressOf(100, "eth1"), starts()],
      ["20:660", "198.51.100.9", 0],
    );
    const mac = /hwaddr=[^,]+/.exec(config().net1)[0];
    await apply({ devices: [], networks: [{ name: "eth1", bridge: "vmbr1", ip: "dhcp" }] });
    assert.match(await lab.addressOf(100, "eth1"), /^198\.51\.100\./);
    assert.deepEqual([config().net1.includes(mac), config().dev0, starts()], [true, undefined, 1]);
    await apply({ networks: [] });
    assert.equal(config().net1, undefined);
  });

  it("gives the GPU to the container's own groups", async () => {
    lab.addGpu();
    inside("groupadd render");
    await apply({}, { gpu: true });
    assert.equal(inside("stat -c %G /dev/dri/card0 /dev/dri/renderD128"), "video\nrender");
  });

  it("does not restart for a change that failed and was taken back", async () => {
    lab.failCall(/^pct set/, "net0: unable to hotplug net0");
    await errorOf(web.up(withChange({}, { mtu: 1300 })));
    await web.up(args);
    assert.equal(starts(), 0);
  });

  it("leaves a change pending without consent to a restart, and does not loop", async () => {
    await apply({ allowRestart: false }, { mknod: true, mtu: 1400 });
    assert.match(web.text, /warning: Pending until the next restart.*(mknod, mtu|mtu, mknod)/);
    assert.deepEqual([Object.keys(lab.pending(100)), starts()], [["features"], 0]);
    await web.refresh();
    assert.equal(await web.preview(args), "same");
    await apply({ allowRestart: undefined });
    assert.deepEqual([lab.pending(100), inside("cat /sys/class/net/eth0/mtu"), starts()], [{}, "1400", 1]);
  });

  it("keeps its MAC when a change to it failed and was taken back", async () => {
    const { net0 } = config();
    await errorOf(web.up(withChange({}, { mac: "02:00:00:00:00:07", brg: "vmbr9" })));
    await web.up(args);
    assert.deepEqual([config().net0, starts()], [net0, 0]);
  });

  it("corrects drift, and leaves alone what it does not manage", async () => {
    lab.pct(
      "set",
      100,
      "--memory",
      8192,
      "--cpuunits",
      50,
      "--mp7",
      "/srv/media,mp=/byhand",
      "--features",
      "nesting=0",
    );
    lab.pct("set", 100, "--description", `Mine above\n${config().description}Mine below`);
    lab.onNode(
      "sed -i '/^rootfs:/a lxc.mount.entry: /dev/net/tun dev/net/tun none bind,create=file' /etc/pve/lxc/100.conf",
    );
    lab.pct("stop", 100);
    await web.refresh();
    assert.deepEqual([web.inputs.settings.ram, web.inputs.settings.nesting, web.inputs.started], [8192, false, false]);
    await apply({ description: "new" });
    const { memory, cpuunits, mp7, features, description } = config();
    assert.deepEqual(
      [memory, cpuunits, mp7, lab.rawLines(100)],
      ["2048", "50", "/srv/media,mp=/byhand", ["lxc.mount.entry: /dev/net/tun dev/net/tun none bind,create=file"]],
    );
    assert.deepEqual(features.split(",").sort(), ["fuse=1", "keyctl=1", "mknod=1", "nesting=1"]);
    assert.match(description, /^Mine above\npulumi-helper-container v1 .*\n\nnew\n\n.* end\nMine below\n$/);
  });

  it("changes only what its preview announced", async () => {
    lab.pct("set", 100, "--memory", 4096);
    await apply({}, { cpu: 2 });
    assert.equal(config().memory, "4096");
    await web.up(args);
    assert.equal(config().memory, "2048");
  });

  it("waits for a backup's lock, but not for ever", async () => {
    lab.pct("set", 100, "--lock", "backup");
    const error = await errorOf(apply({}, { cpu: 3 }));
    assert.deepEqual([error.code, /locked \(backup\)/.test(error.message), config().cores], [75, true, "2"]);
    web.options.patience = {};
    const waiting = web.up(args);
    await lab.eventually(() => web.text.includes("waiting for a lock"));
    lab.pct("unlock", 100);
    await waiting;
    assert.equal(config().cores, "3");
  });

  it("moves the root disk to another storage, with one restart for that and more", async () => {
    await apply({}, { containerStorage: "tank", tun: true });
    assert.match(config().rootfs, /^tank:.*size=13G/);
    assert.deepEqual([inside("ls /dev/net/tun"), starts()], ["/dev/net/tun", 1]);
  });

  it("stops, runs a step in the stopped container, and starts again", async () => {
    const { ip } = web.state;
    await apply({ started: false });
    await apply({ steps: [{ name: "late", run: "touch /root/late" }] });
    assert.deepEqual([lab.isRunning(100), web.state.ip], [false, ip]);
    await apply({ started: true });
    inside("test -f /root/late");
  });

  it("honours Proxmox's protection", async () => {
    await apply({}, { protection: true });
    assert.equal((await errorOf(web.destroy())).code, 77);
    assert.match((await errorOf(web.preview(withChange({ mounts: [] })))).message, /protection forbids/);
    assert.match(
      (await errorOf(web.preview(withChange({ allowReplace: true }, { version: "12" })))).message,
      /protection forbids/,
    );
    await apply({ mounts: [] }, { protection: false });
    assert.deepEqual([config().mp0, config().protection], [undefined, undefined]);
  });
});

describe("a seeded sequence of edits", () => {
  it("leaves an empty plan after each, with MACs and volumes kept", async () => {
    lab.reset();
    lab.addBridge("vmbr1");
    lab.addBridge("vnet1", { vnet: true, vlanAware: true });
    const web = new Resource("web");
    const known: Record<string, string> = {};
    for (const edit of fc.sample(randomArgs, { seed: 11, numRuns: 10, unbiased: true })) {
      const args = { ...edit, started: false };
      await web.up(args);
      await web.refresh();
      assert.equal(await web.preview(args), "same", web.text);
      const now = identities(lab.config(web.ctid));
      for (const name of ["eth1", "eth2"]) if (!now[name]) delete known[name];
      for (const [name, value] of Object.entries(now)) assert.equal(value, (known[name] ??= value), name);
    }
  });
});
