import assert from "node:assert/strict";
import * as lab from "../support/lab";
import { errorOf, FIXTURE_APPS, Resource, Run } from "../support/provider";

const STOPPED = { started: false };

describe("creating a container", () => {
  beforeEach(lab.reset);

  describe("is refused before anything is made", () => {
    const usable = /local-lvm \(\d+ GiB free\)/;
    const cases: [string, () => unknown, object, number, RegExp][] = [
      ["an unknown storage", () => {}, { containerStorage: "tank" }, 213, usable],
      [
        "an offline storage",
        () => lab.addStorage("tank", { active: false }),
        { containerStorage: "tank" },
        217,
        usable,
      ],
      [
        "a storage without rootdir",
        () => {},
        { containerStorage: "local" },
        213,
        /does not take container[^]*local-lvm/,
      ],
      ["a storage without vztmpl", () => {}, { templateStorage: "local-lvm" }, 120, /templates: local \(/],
      [
        "a full storage",
        () => lab.addStorage("tank", { type: "lvm", sizeGiB: 3 }),
        { containerStorage: "tank" },
        214,
        usable,
      ],
      ["a full thin pool", () => lab.addStorage("tank", { usedGiB: 99 }), { containerStorage: "tank" }, 214, usable],
      ["no storage for containers", () => lab.removeStorage("local-lvm"), {}, 119, /no storage for container volumes/],
      [
        "two storages to choose from",
        () => [lab.removeStorage("local-lvm"), lab.addStorage("a1"), lab.addStorage("b1")],
        {},
        119,
        /`containerStorage`.*a1.*b1/,
      ],
      ["a bridge that does not exist", () => {}, { brg: "vmbr9" }, 116, /"vmbr9"[^]*vmbr0/],
      ["an MTU above the bridge's", () => {}, { mtu: 9000 }, 208, /1500/],
      ["Proxmox VE 7", () => lab.setVersion("7"), {}, 105, /7\.4/],
      ["a release without a template", () => {}, { version: "99" }, 225, /debian 12, debian 13/],
      ["a post-install hook that is missing", () => {}, { postInstall: "/root/hook.sh" }, 66, /\/root\/hook\.sh/],
    ];
    for (const [name, arrange, vars, code, message] of cases) {
      it(`for ${name}`, async () => {
        arrange();
        const web = new Resource("web");
        const error = await errorOf(web.up({ vars }));
        assert.match(error.message, message);
        assert.equal(error.code, code);
        assert.deepEqual([web.state, lab.calls(/^pct/), lab.volumes()], [undefined, [], []]);
      });
    }

    it("for everything that the node lacks, named together", async () => {
      const args = { mounts: [{ path: "/a", hostPath: "/srv/none" }], devices: [{ path: "/dev/none" }] };
      assert.match((await errorOf(new Resource("web").up(args))).message, /\/srv\/none.*\n.*\/dev\/none/);
      assert.equal((await errorOf(new Resource("web").up({ devices: args.devices }))).code, 236);
      lab.onNode("rm /usr/bin/ping /usr/bin/lxc-info");
      const error = await errorOf(new Resource("web").up({}));
      assert.deepEqual([error.code, /lxc-info, ping/.test(error.message), lab.guests()], [127, true, []]);
    });

    it("for a host that is no Proxmox node, a wrong host key, a refused login, a user without sudo", async () => {
      const otherKey = lab.onNode("ssh-keygen -qt ed25519 -N '' -f /tmp/k && cat /tmp/k.pub");
      const codeWith = async (config) => (await errorOf(new Resource("web", { config }).up({}))).code;
      assert.equal(await codeWith({ "helper:hostKey": otherKey }), 77);
      assert.equal(await codeWith({ "helper:privateKey": lab.onNode("cat /tmp/k") + "\n" }), 77);
      assert.equal(await codeWith(lab.stackConfig({ user: "visitor" })), 104);
      lab.onNode("mount -t tmpfs none /etc/pve");
      assert.equal(await codeWith({}), 232);
      assert.deepEqual(lab.calls(/^pct/), []);
    });

    it("for an address that another guest holds, an unknown pool or node, or no free ID", async () => {
      lab.seedContainers({ 100: "hostname: old\nnet0: name=eth0,bridge=vmbr0,ip=192.0.2.20/24\n" });
      const taken = await errorOf(new Resource("web").up({ vars: { net: "192.0.2.20/24" } }));
      assert.deepEqual([taken.code, /container 100 \(old\)/.test(taken.message)], [208, true]);
      assert.match((await errorOf(new Resource("web").up({ pool: "none" }))).message, /no pool "none"/);
      assert.equal((await errorOf(new Resource("web").up({ node: "pve7" }))).code, 68);
      lab.onNode("echo 'next-id: lower=100,upper=101' >>/etc/pve/datacenter.cfg");
      assert.equal((await errorOf(new Resource("web").up({}))).code, 109);
      assert.deepEqual(lab.guests(), [100]);
    });

    it("for an app on a processor that it does not support, or without the sysctl it needs", async () => {
      lab.onNode(`printf '#!/bin/sh\necho riscv64\n' >/usr/local/bin/dpkg && chmod +x /usr/local/bin/dpkg`);
      assert.equal((await errorOf(new Resource("a").up({ app: "quick", source: FIXTURE_APPS }))).code, 106);
      lab.onNode("rm /usr/local/bin/dpkg; echo 65530 >/tmp/count; mount --bind /tmp/count /proc/sys/vm/max_map_count");
      const error = await errorOf(new Resource("logs").up({ app: "graylog" }));
      assert.match(error.message, /has 65530[^]*echo vm.max_map_count=262144/);
      assert.deepEqual([error.code, lab.guests()], [71, []]);
    });
  });

  it("takes the only storage there is, or a stock one among several, and works through sudo", async () => {
    lab.addStorage("tank", { type: "zfspool" });
    const first = await new Resource("first", { config: lab.stackConfig({ user: "admin" }) }).up(STOPPED);
    lab.changeStorage("local-lvm", { content: ["images"] });
    const second = await new Resource("second").up(STOPPED);
    assert.match(lab.config(first.ctid).rootfs, /^local-lvm:/);
    assert.match(lab.config(second.ctid).rootfs, /^tank:subvol/);
    assert.deepEqual(lab.calls(/^pct start/), []);
  });

  it("skips an ID that a leftover volume is named after", async () => {
    const leftover = lab.addVolume(100);
    const web = new Resource("web");
    assert.equal((await web.up(STOPPED)).ctid, 101);
    await web.destroy();
    assert.deepEqual(lab.volumes(), [leftover]);
  });

  it("makes six at once with one download, despite a lock time-out", async () => {
    lab.setTemplates([]);
    lab.failCall(
      /^pct create/,
      "unable to create CT 100 - can't lock file '/var/lock/pve-manager/pve-storage-local-lvm' - got timeout",
    );
    const run = new Run();
    const states = await Promise.all(
      [1, 2, 3, 4, 5, 6].map((n) => new Resource(`c${n}`).up({ ...STOPPED, vars: { version: "12" } }, run)),
    );
    assert.deepEqual(lab.guests(), [100, 101, 102, 103, 104, 105]);
    for (const { ctid, hostname } of states) assert.equal(lab.config(ctid).hostname, hostname);
    assert.deepEqual(
      lab.calls(/^pveam download/).map(({ args }) => args.at(-1)),
      ["debian-12-standard_12.12-1_amd64.tar.zst"],
    );
    assert.equal(lab.sshConnections().length, 1);
  });

  it("gives separate runs distinct IDs and addresses, and keeps each address", async () => {
    lab.addVm(200, { text: "ipconfig0: ip=192.0.2.4/24\n" });
    const args = { ...STOPPED, vars: { net: "192.0.2.1/24-192.0.2.7/24" } };
    const resources = ["a", "b", "c"].map((stack) => new Resource("web", { stack }));
    const states = await Promise.all(resources.map((resource) => resource.up(args)));
    const addresses = states.map(({ ctid }) => /ip=([\d.]+)/.exec(lab.config(ctid).net0)[1]);
    // .1 and .2 answer a ping, and .4 is the VM's.
    assert.equal(new Set(addresses).size, 3);
    for (const address of addresses) assert.match(address, /\.[3567]$/);
    assert.deepEqual(
      states.map(({ ip }) => ip),
      addresses,
    );
    assert.deepEqual([lab.guests().length, lab.volumes().length], [4, 3]);
    await resources[0].refresh();
    assert.equal(await resources[0].preview(args), "same");
    const full = await errorOf(new Resource("late").up({ vars: { net: "192.0.2.1/24-192.0.2.2/24" } }));
    assert.deepEqual([full.code, /Every address/.test(full.message)], [208, true]);
  });

  it("leaves the IDs and addresses that a stack names to those who name them, and lets two swap", async () => {
    const [picker, a, b] = ["picker", "a", "b"].map((name) => new Resource(name));
    const at = (ctid: number, host: number) => ({ ...STOPPED, vars: { ctid, net: `192.0.2.${host}/24` } });
    let run = new Run();
    const range = { ...STOPPED, vars: { net: "192.0.2.10/24-192.0.2.19/24" } };
    await Promise.all([picker.up(range, run), a.up(at(100, 10), run), b.up(at(101, 11), run)]);
    assert.deepEqual([picker.ctid, picker.state.ip], [102, "192.0.2.12"]);
    run = new Run();
    await Promise.all([picker.up(range, run), a.up(at(100, 11), run), b.up(at(101, 10), run)]);
    assert.deepEqual(
      [100, 101].map((id) => /ip=([\d.]+)/.exec(lab.config(id).net0)[1]),
      ["192.0.2.11", "192.0.2.10"],
    );
    run = new Run();
    await picker.up(range, run);
    assert.equal((await errorOf(a.up(at(100, 12), run))).code, 208);
  });

  it("makes one container when two runs of one resource race", async () => {
    lab.delayCalls(200);
    const states = await Promise.all([1, 2].map(() => new Resource("my web").up(STOPPED)));
    assert.deepEqual([lab.guests(), states[0].__state.token], [[100], states[1].__state.token]);
  });

  it("passes pct's words on when the node is too old, and fetches nothing", async () => {
    lab.setVersion("8.2");
    const error = await errorOf(new Resource("web").up({}));
    assert.match(error.message, /unsupported debian version[^]*pve-container/);
    assert.deepEqual([error.code, lab.calls(/^pveam/), lab.guests(), lab.volumes()], [231, [], [], []]);
  });

  it("notices what Proxmox reports with status 0, and bounds its retries", async () => {
    const codeOf = async (args) => (await errorOf(new Resource("web").up(args))).code;
    lab.failCall(/^pveam download/, "download failed: timeout", { exitCode: 0 });
    assert.equal(await codeOf({ vars: { version: "12" } }), 222);
    lab.failCall(/^pvesh get \/nodes\/pve\/storage /, "garbage", { exitCode: 0 });
    assert.equal(await codeOf({}), 76);
    lab.failCall(/^pct create/, "unable to create CT 100 - lvcreate error");
    assert.equal(await codeOf({}), 209);
    lab.clearLogs();
    lab.failCall(/^pct create/, "can't lock file 'x' - got timeout", { times: Infinity });
    assert.deepEqual([await codeOf({}), lab.calls(/^pct create/).length, lab.guests()], [211, 5, []]);
  });

  it("keeps a container that does not start in the state", async () => {
    lab.failCall(/^pct start/, "startup for container '100' failed");
    const web = new Resource("web");
    assert.equal((await errorOf(web.up({}))).code, 117);
    assert.equal(web.ctid, 100);
    await web.up({});
    assert.deepEqual([lab.guests(), lab.isRunning(100)], [[100], true]);
  });

  it("waits for eth0's lease, however late, and says what to check when none comes", async () => {
    lab.setDhcp("off");
    const web = new Resource("web", { patience: { address: 1 } });
    const error = await errorOf(web.up({ vars: { vlan: 7 } }));
    assert.deepEqual([error.code, /DHCP server serves bridge vmbr0, VLAN 7/.test(error.message)], [118, true]);

    lab.inGuest(web.ctid, "ip link add docker0 type bridge && ip addr add 172.17.0.1/16 dev docker0");
    web.options.patience = {};
    const waiting = web.up({ vars: { vlan: 7 } });
    await lab.eventually(() => web.text.includes("waiting for an address"));
    lab.setDhcp("on");
    assert.equal((await waiting).ip, await lab.addressOf(web.ctid));
  });
});
