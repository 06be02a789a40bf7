import assert from "node:assert/strict";
import * as lab from "../../support/lab";

const pct = (...args) => lab.attempt(["pct", ...args.map(String)]);

describe("the lab's node", () => {
  beforeEach(lab.reset);

  it("tells its version, and on an old one knows fewer options and leaves % in notes unescaped", () => {
    lab.createContainer(100);
    const version = "dpkg-query -W -f '${Version}' pve-container; pveversion -v | sed -n s/^pve-container://p";
    assert.equal(lab.onNode(version), "6.1.10 6.1.10");

    lab.setVersion("8.0");

    assert.equal(lab.onNode(version), "5.0.4 5.0.4");
    assert.match(pct("set", 100, "--dev0", "/dev/null").stderr, /Unknown option: dev0/);
    lab.setVersion("8.1");
    assert.match(pct("set", 100, "--dev0", "/dev/null,deny-write=1").stderr, /deny-write: property is not defined/);
    lab.pct("set", 100, "--dev0", "/dev/null", "--description", "Home%20Assistant");
    assert.equal(lab.config(100).description, "Home Assistant\n");
  });

  it("starts no container with a VLAN tag on a vnet that is not VLAN-aware", () => {
    lab.addBridge("plain", { vnet: true });
    lab.addBridge("aware", { vnet: true, vlanAware: true });
    lab.createContainer(100, { net0: "name=eth0,bridge=plain,tag=5" });

    assert.match(pct("start", 100, "--debug").stdout, /vm vlans are not allowed on vnet plain/);

    lab.pct("set", 100, "--net0", "name=eth0,bridge=aware,tag=5");
    lab.pct("start", 100);
    assert.match(pct("set", 100, "--net1", "name=eth1,bridge=plain,tag=5").stderr, /unable to hotplug net1: vm vlans/);
    assert.equal(lab.onNode("cat /sys/class/net/{vmbr0,plain,aware}/bridge/vlan_filtering"), "0\n0\n1");
    assert.match(lab.onNode("cat /etc/pve/sdn/vnets.cfg"), /^vnet: aware\n\tzone lab\n\tvlanaware 1$/m);
  });

  it("hands its resolver to containers, where the DHCP client writes over it", async () => {
    const resolver = (ctid: number) => lab.inGuest(ctid, "sed -n 's/^nameserver //p' /etc/resolv.conf");
    lab.setNodeResolver(["100.100.100.100"]);

    lab.createContainer(100, { net0: "name=eth0,bridge=vmbr0,ip=192.0.2.50/24", start: 1 });
    lab.createContainer(101, { nameserver: "192.0.2.99", start: 1 });

    assert.equal(resolver(100), "100.100.100.100");
    await lab.eventually(() => resolver(101) === lab.GATEWAY);
    lab.setDhcp({ dns: false });
    lab.createContainer(102, { start: 1 });
    await lab.eventually(() => lab.inGuest(102, "systemctl is-active networking"));
    assert.equal(resolver(102), "100.100.100.100");
  });

  it("has no templates on offer until an update of the index succeeds, and exits 0 when one fails", () => {
    lab.setTemplateIndex(["archlinux-base_20260420-1_amd64.tar.zst", "gentoo-current-openrc_20250508_amd64.tar.xz"]);
    lab.dropTemplateIndex();
    lab.failTemplateUpdates();
    const offered = () => lab.pvesh<any[]>("/nodes/pve/aplinfo").map(({ os }) => os);

    const { status, stderr } = lab.attempt(["pveam", "update"]);

    assert.deepEqual([status, stderr, offered()], [0, "update failed - see /var/log/pveam.log for details\n", []]);
    lab.failTemplateUpdates(false);
    lab.onNode("pveam update");
    assert.deepEqual(offered(), ["archlinux", "gentoo"]);
  });

  it("warns of systemd without nesting, at the create and at each start", () => {
    const created = pct("create", 100, `local:vztmpl/${lab.TEMPLATE}`, "--storage", "local-lvm");

    for (const { status, stdout, stderr } of [created, pct("start", 100)]) {
      assert.match(stdout, /^WARN: Systemd 257 detected. You may need to enable nesting.$/m);
      assert.deepEqual([status, stderr], [0, "Task finished with 1 warning(s)!\n"]);
    }
  });
});
