import assert from "node:assert/strict";
import * as lab from "../../support/lab";

const stderrOf = (...args) => lab.attempt(["pct", ...args.map(String)]).stderr;

describe("the lab's containers", () => {
  beforeEach(lab.reset);

  it("boot, get a lease and no default route, install from apt, and leave only a folder when destroyed", async () => {
    lab.createContainer(100, { hostname: "web", timezone: "Asia/Tokyo", nameserver: "192.0.2.1;192.0.2.9", start: 1 });
    const address = await lab.addressOf(100);

    lab.inGuest(100, "apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y nginx-light");

    assert.equal((await lab.eventually(() => fetch(`http://${address}/`))).status, 200);
    assert.equal(lab.inGuest(100, "ip route show default; ip -6 route show default"), "");
    assert.equal(lab.inGuest(100, "echo $(hostname -f) $(date +%Z)"), "web.lab.test JST");
    assert.equal(lab.onNode("lxc-ls --running"), "100");
    assert.match(stderrOf("destroy", 100), /container is running/);
    lab.pct("destroy", 100, "--force");
    assert.deepEqual([lab.guests(), lab.volumes(), lab.onNode("ls /var/lib/lxc")], [[], [], "100"]);
    assert.equal(JSON.parse(lab.onNode("cat /etc/pve/.vmlist")).ids, undefined);
  });

  it("keep changes pending in silence, show them as applied, and apply them at a reboot", async () => {
    lab.createContainer(100, { mp0: "local-lvm:1,mp=/data", start: 1 });
    lab.inGuest(100, "echo kept >/data/file");

    const changes = ["--memory", 768, "--hostname", "next", "--searchdomain", "a.test", "--delete", "mp0"];
    assert.equal(lab.pct("set", 100, ...changes), "");

    assert.deepEqual(lab.pending(100), { delete: "mp0", searchdomain: "a.test" });
    assert.equal(lab.config(100).memory, "768");
    assert.match(lab.pct("config", 100), /searchdomain: a.test/);
    assert.doesNotMatch(lab.pct("config", 100, "--current"), /searchdomain/);
    assert.equal(lab.inGuest(100, "echo $(hostname) $(cat /data/file)"), "CT100 kept");

    lab.pct("reboot", 100);

    assert.deepEqual(lab.pending(100), {});
    assert.equal(lab.inGuest(100, "echo $(hostname -f) $(ls /data)"), "next.a.test");
    lab.pct("set", 100, "--mp1", `${lab.config(100).unused0},mp=/srv/again,ro=1`);
    assert.equal(lab.inGuest(100, "cat /srv/again/file"), "kept");
    assert.throws(() => lab.inGuest(100, "touch /srv/again/other"), /Read-only/);
    assert.equal(lab.config(100).unused0, undefined);
  });

  it("take new interfaces and addresses while they run, with a new MAC unless it is repeated", async () => {
    lab.createContainer(100, { net0: "name=eth0,bridge=vmbr0,ip=192.0.2.50/24,ip6=2001:db8::50/64", start: 1 });
    lab.addBridge("vmbr1", { network: "second" });
    const mac = lab.inGuest(100, "cat /sys/class/net/eth0/address");
    await lab.eventually(() => lab.onNode("ping -c1 -W1 192.0.2.50"));
    await lab.eventually(() => lab.inGuest(100, "ping -c1 -W1 -I 2001:db8::50 2001:db8::1"));

    lab.pct("set", 100, "--net0", "name=eth0,bridge=vmbr0,ip=192.0.2.51/24,gw=192.0.2.1,mtu=1400");
    lab.pct("set", 100, "--net1", "name=eth1,bridge=vmbr1,ip=dhcp");

    assert.equal(await lab.addressOf(100), "192.0.2.51");
    assert.notEqual(lab.inGuest(100, "cat /sys/class/net/eth0/address"), mac);
    assert.equal(lab.onNode("cat /sys/class/net/{veth100i0,vmbr0}/mtu"), "1500\n1500");
    assert.equal(lab.inGuest(100, "ip -4 addr show eth1"), "");
    lab.pct("reboot", 100);
    assert.match(await lab.addressOf(100, "eth1"), /^198\.51\.100\./);
    assert.equal(lab.inGuest(100, "cat /sys/class/net/eth0/mtu"), "1400");
  });

  for (const unprivileged of [0, 1]) {
    it(`get devices, bind mounts and raw LXC lines (unprivileged: ${unprivileged})`, () => {
      lab.addGpu();
      lab.onNode("mkdir /srv/media && echo film >/srv/media/file");
      lab.createContainer(100, { unprivileged, dev0: "/dev/dri/card0,gid=44", mp0: "/srv/media,mp=/media" });
      const raw =
        "lxc.cgroup2.devices.allow: c 10:200 rwm\nlxc.mount.entry: /dev/net/tun dev/net/tun none bind,create=file\n";
      lab.onNode("cat >>/etc/pve/lxc/100.conf", { input: raw });
      lab.pct("start", 100);

      lab.pct("set", 100, "--dev1", "/dev/dri/renderD128,mode=0666");

      assert.equal(lab.inGuest(100, "echo $(stat -c %a:%g /dev/dri/*) $(cat /media/file)"), "660:44 666:0 film");
      lab.inGuest(100, ": </dev/net/tun && : >/dev/dri/renderD128");
      assert.equal(lab.onNode("stat -c %u /proc/$(lxc-info -n 100 -p -H)"), unprivileged ? "100000" : "0");
    });
  }

  it("take a password on stdin and keys from a file", () => {
    lab.onNode("ssh-keygen -q -t ed25519 -N '' -f /tmp/key");
    const create = `pct create 100 local:vztmpl/${lab.TEMPLATE} --storage local-lvm --start 1 --ssh-public-keys /tmp/key.pub`;
    assert.throws(() => lab.onNode(`${create} --password`, { input: "only once\n" }), /EOF while reading password/);

    lab.onNode(`${create} --password`, { input: "sé $cret\nsé $cret\n" });

    const hash = lab.inGuest(100, "getent shadow root").split(":")[1];
    assert.equal(lab.onNode(`openssl passwd -6 -salt '${hash.split("$")[2]}' 'sé $cret'`), hash);
    assert.equal(lab.inGuest(100, "sed -n 2p /root/.ssh/authorized_keys"), lab.onNode("cat /tmp/key.pub"));
  });

  it("run commands with the caller's streams and environment, and exchange files", () => {
    lab.createContainer(100, { start: 1 });

    const result = lab.attempt(["pct", "exec", "100", "--", "sh", "-c", "cat; echo $HOME $PATH; exit 7"], {
      input: "in ",
    });

    assert.deepEqual(result, { status: 7, stdout: "in /root /sbin:/bin:/usr/sbin:/usr/bin\n", stderr: "" });
    assert.equal(lab.pct("exec", 100, "--keep-env", 0, "--", "sh", "-c", "echo ${HOME-none}"), "none");
    lab.onNode(
      "echo hello >/tmp/a; pct push 100 /tmp/a /root/a --perms 600; pct pull 100 /root/a /tmp/b; cmp /tmp/[ab]",
    );
    assert.equal(lab.inGuest(100, "stat -c %a:%u /root/a"), "600:0");
    const lost = lab.attempt(["pct", "push", "100", "/tmp/a", "/no/folder"]);
    assert.deepEqual([lost.status, /failed to create/.test(lost.stderr)], [0, true]);
  });

  it("go back to a snapshot, files and config", () => {
    lab.createContainer(100, { start: 1 });
    lab.inGuest(100, "echo before >/root/file");
    lab.pct("snapshot", 100, "safe");
    lab.inGuest(100, "echo after >/root/file");
    lab.pct("set", 100, "--memory", 999, "--mp0", "/srv,mp=/host");
    assert.match(stderrOf("snapshot", 100, "second"), /snapshot feature is not available/);

    lab.pct("rollback", 100, "safe", "--start");

    assert.deepEqual([lab.inGuest(100, "cat /root/file"), lab.config(100).memory], ["before", "512"]);
    assert.match(lab.pct("listsnapshot", 100), /^`-> safe .*\n `-> current/);
    lab.pct("delsnapshot", 100, "safe");
    assert.deepEqual([lab.snapshots(100), lab.config(100).parent], [[], undefined]);
  });

  it("wait for a lease while DHCP is off", async () => {
    lab.setDhcp("off");
    lab.createContainer(100, { start: 1 });
    await lab.eventually(() => lab.inGuest(100, "journalctl -u networking | grep DHCPDISCOVER"));
    assert.equal(lab.inGuest(100, "ip -4 addr show eth0"), "");

    lab.setDhcp({ delaySeconds: 1 });

    assert.match(await lab.addressOf(100), /^192\.0\.2\./);
  });
});
