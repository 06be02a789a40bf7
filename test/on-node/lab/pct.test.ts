import assert from "node:assert/strict";
import * as lab from "../../support/lab";

const TEMPLATE = `local:vztmpl/${lab.TEMPLATE}`;
const pct = (...args) => lab.attempt(["pct", ...args.map(String)]);
const create = (id, ...args) => pct("create", id, TEMPLATE, "--storage", "local-lvm", ...args);

describe("the lab's pct", () => {
  describe("on values", () => {
    before(() => {
      lab.reset();
      lab.createContainer(100);
    });

    const MAC = "hwaddr=02:aa:00:00:00:07";
    for (const [key, given, stored] of [
      ["tags", "Zebra apple,ZEBRA;m.1", "apple;m.1;zebra"],
      ["net3", `link_down=no,${MAC},name=lan,bridge=vmbr0`, `name=lan,bridge=vmbr0,${MAC},link_down=0,type=veth`],
      ["features", "keyctl=on,fuse=0", "keyctl=on,fuse=0"],
      ["mp7", "local-lvm:2.25,ro=yes,mp=/films", "local-lvm:vm-100-disk-1,mp=/films,ro=1,size=2304M"],
      ["nameserver", "192.0.2.9,2001:db8::9", "192.0.2.9 2001:db8::9"],
      ["cpuunits", "10001", "10000"],
      ["description", "größe: 5%\n\n", "größe: 5%\n"],
      ["searchdomain", "", " "],
    ]) {
      it(`stores ${key} ${JSON.stringify(given)} as Proxmox would`, () => {
        lab.pct("set", 100, `--${key}`, given);
        assert.equal(lab.config(100)[key], stored);
      });
    }

    for (const [args, message] of [
      ["--hostname a..b", /^400 .*\nhostname: invalid format - .* DNS name\n\npct set <vmid> \[OPTIONS\]\n$/],
      ["--memory 1e3", /memory: type check \('integer'\) failed - got '1e3'/],
      ["--net1 name=a,tag=4095", /net1.tag: value must have a maximum value of 4094/],
      ["--net1 name=a,ip6=2001:db8::1", /net1.ip6: invalid format/],
      ["--mp1 /srv,mp=/a/./b", /illegal character sequences/],
      ["--dev0 /dev/shm", /is not a device/],
      ["--timezone US/Pacific", /invalid time zone/],
      ["--net32 name=a", /^Unknown option: net32\n400 unable to parse option/],
      ["--tags=", /^Option tags requires an argument/],
      ["--delete ostype", /unable to delete required option/],
      ["--unprivileged 1", /unable to modify read-only option/],
      ["--swap 1 --digest 00", /detected modified configuration/],
      ["--hookscript local:snippets/a", /not modelled/],
    ] as const) {
      it(`refuses ${args}`, () => {
        const before = lab.configText(100);
        const { status, stderr } = pct("set", 100, ...args.split(" "));
        assert.match(stderr, message);
        assert.notEqual(status, 0);
        assert.equal(lab.configText(100), before);
      });
    }

    it("loses what is not ASCII outside a UTF-8 locale", () => {
      lab.onNode("LANG=C pct set 100 --desc é");
      assert.equal(lab.config(100).description, "\uFFFD\uFFFD\n");
    });
  });

  describe("on a fresh node", () => {
    beforeEach(lab.reset);

    it("creates on a missing bridge, and fails only at the start", () => {
      assert.equal(create(100, "--net0", "name=eth0,bridge=vmbr7").status, 0);
      assert.equal(pct("start", 100).stderr, "bridge 'vmbr7' does not exist\n");
    });

    it("cleans up after a create that fails", () => {
      assert.match(
        pct("create", 100, "local:vztmpl/no.tar.zst", "--storage", "local-lvm").stderr,
        /- volume .* not exist/,
      );
      lab.addStorage("thick", { type: "lvm", sizeGiB: 5 });
      assert.match(create(100, "--rootfs", "thick:4", "--mp0", "thick:2,mp=/a").stderr, /not enough free space/);
      lab.setVersion("8.2");
      assert.equal(create(100).stderr, "unable to create CT 100 - unsupported debian version '13.6'\n");
      assert.deepEqual([lab.guests(), lab.volumes()], [[], []]);
    });

    it("lets one of several creates have an ID", () => {
      const race = `for i in 1 2 3; do pct create 100 ${TEMPLATE} --storage local-lvm 2>&1 >/dev/null & done; wait`;
      assert.equal(lab.onNode(race).match(/CT 100 already exists/g)?.length, 2);
      assert.deepEqual(lab.volumes(), ["local-lvm:vm-100-disk-0"]);
    });

    it("waits for the config's file lock, and stops at a lock line or protection", () => {
      lab.createContainer(100);
      const contend = `exec 9>/run/lock/lxc/pve-config-100.lock; flock 9; pct set 100 --protection 1 9>&- 2>/tmp/said &
        until [ -s /tmp/said ]; do sleep 0.05; done; flock -u 9; wait; cat /tmp/said`;
      assert.equal(lab.onNode(contend), "trying to acquire lock...\n OK");
      assert.match(pct("destroy", 100).stderr, /protection mode enabled/);
      lab.pct("set", 100, "--lock", "backup");
      assert.equal(pct("start", 100).stderr, "CT is locked (backup)\n");
      lab.pct("unlock", 100);
      assert.match(pct("unlock", 100).stderr, /no lock found/);
    });

    it("destroys the volumes named for the container, and no others", () => {
      const foreign = lab.addVolume(999);
      lab.addStorage("tank", { type: "zfspool" });
      lab.createContainer(100, { mp0: `${foreign},mp=/a`, mp1: "local-lvm:1,mp=/b" });
      lab.pct("move-volume", 100, "rootfs", "tank");
      assert.equal(lab.config(100).unused0, "local-lvm:vm-100-disk-0");
      lab.pct("start", 100);
      assert.equal(lab.inGuest(100, "cat /etc/hostname"), "CT100");

      assert.match(lab.pct("destroy", 100, "--force"), /CT 100 isn't the owner/);

      assert.deepEqual(lab.volumes(), [foreign]);
    });

    it("answers pvesh, pveam and pvesm from the same state", () => {
      lab.addVm(100);
      lab.seedContainers({ 101: "hostname: seeded\n" });
      lab.addStorage("off", { enabled: false });
      lab.addBridge("zone1", { vnet: true });
      lab.onNode("pvesh create /pools --poolid a; pvesh create /pools --poolid b; pveam update");
      lab.onNode("pveam download local $(pveam available | awk '/12.7/ { print $2 }')");
      lab.createContainer(102, { pool: "a" });

      assert.equal(lab.pvesh("/cluster/nextid"), "103");
      const guests = lab.pvesh<any[]>("/cluster/resources", "--type", "vm").map(({ id, pool }) => [id, pool]);
      assert.deepEqual(guests, [
        ["qemu/100", undefined],
        ["lxc/101", undefined],
        ["lxc/102", "a"],
      ]);
      const bridges = (type) => lab.pvesh<any[]>("/nodes/pve/network", "--type", type).map(({ iface }) => iface);
      assert.deepEqual([bridges("any_bridge"), bridges("any_local_bridge")], [["vmbr0", "zone1"], ["vmbr0"]]);
      assert.match(lab.onNode("pvesm status"), /^off +lvmthin +disabled +0 +0 +0 +N\/A$/m);
      assert.match(lab.onNode("pveam list local"), /local:vztmpl\/debian-12-standard_12.7-1_amd64/);
      assert.match(lab.onNode("pvesm list local-lvm"), /vm-102-disk-0 +raw +rootdir +2147483648 +102/);
      assert.throws(() => lab.onNode("pvesh set /pools/b --vms 102"), /belongs already to pool 'a'/);
      lab.onNode("pvesh set /pools/b --vms 102 --allow-move 1");
      assert.match(lab.onNode("cat /etc/pve/user.cfg"), /^pool:a::::\npool:b::102::$/m);
      assert.throws(() => lab.pvesh("/nowhere"), /No 'get' handler defined/);
    });
  });
});
