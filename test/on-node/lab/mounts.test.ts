import assert from "node:assert/strict";
import * as lab from "../../support/lab";

const pct = (...args) => lab.attempt(["pct", ...args.map(String)]);
const ROOT = "/var/lib/lxc/100/rootfs";

describe("the lab's mounts", () => {
  beforeEach(lab.reset);

  it("are there, and writable, before the template is unpacked", () => {
    lab.onNode("mkdir /srv/home");
    const mounts = { mp0: "/srv/home,mp=/root,ro=1", mp1: "local-lvm:1,mp=/etc/apt" };

    lab.createContainer(100, { unprivileged: 0, ...mounts });

    assert.match(lab.onNode("ls -A /srv/home"), /\.bashrc/);
    assert.deepEqual(Object.keys(lab.onDisks("/sources.list")), ["local-lvm:vm-100-disk-1"]);
    lab.pct("set", 100, "--delete", "mp0,mp1");
    lab.pct("start", 100);
    assert.equal(lab.inGuest(100, "find /root /etc/apt -mindepth 1"), "");
  });

  it("fail an unprivileged create whose template has files for a folder of the node's root", () => {
    lab.onNode("mkdir /srv/certs");

    assert.throws(() => lab.createContainer(100, { mp0: "/srv/certs,mp=/etc/ssl/certs" }), /tar xpf .* exit code 2/);

    assert.deepEqual([lab.guests(), lab.volumes(), lab.onNode("ls /srv/certs")], [[], [], ""]);
    lab.createContainer(100, { mp0: "/srv/certs,mp=/srv" });
  });

  it("go in slot order, so that a parent hides what was mounted before it", () => {
    lab.createContainer(100, { mp2: "local-lvm:1,mp=/data/deep", start: 1 });
    lab.inGuest(100, "echo hidden >/data/deep/file");

    lab.pct("set", 100, "--mp10", "local-lvm:1,mp=/data");
    lab.pct("reboot", 100);

    assert.equal(lab.inGuest(100, "ls /data; stat -c %u /data/lost+found"), "lost+found\n65534");
    lab.pct("set", 100, "--mp11", "local-lvm:1,mp=/data/other");
    assert.equal(lab.inGuest(100, "ls /data/other"), "lost+found");
    assert.deepEqual(lab.onDisks("/file"), { "local-lvm:vm-100-disk-1": "hidden\n" });
  });

  it("keep a container down whose bind is a symlink or a file, and say why only when debugging", () => {
    lab.onNode("mkdir /srv/real; ln -s real /srv/link; touch /srv/file");
    lab.createContainer(100);

    for (const [source, reason] of [
      ["/srv/link", /symlink encountered at: \/\/srv\/link/],
      ["/srv/file", /directory '\/srv\/file' does not exist/],
    ] as const) {
      lab.pct("set", 100, "--mp0", `${source},mp=/a`);
      const { stdout, stderr } = pct("start", 100);
      assert.equal(stderr, "startup for container '100' failed\n");
      assert.doesNotMatch(stdout, reason);
      assert.match(pct("start", 100, "--debug").stdout, reason);
    }
  });

  it("store a bind with = in a form that can be neither read nor deleted", () => {
    lab.onNode("mkdir /srv/a=b");
    lab.createContainer(100);

    lab.pct("set", 100, "--mp0", "volume=/srv/a=b,mp=/a");

    assert.equal(lab.config(100).mp0, "/srv/a=b,mp=/a");
    assert.match(pct("config", 100).stderr, /unable to parse value of 'mp0' - format error/);
    assert.match(pct("set", 100, "--delete", "mp0").stderr, /unable to apply pending change mp0/);
  });

  it("can be reached on the node, under a lock", () => {
    lab.createContainer(100, { hostname: "web", mp0: "local-lvm:1,mp=/data" });

    assert.equal(lab.pct("mount", 100), `mounted CT 100 in '${ROOT}'`);

    assert.equal(lab.onNode(`cat ${ROOT}/etc/hostname; ls ${ROOT}/data`), "web\nlost+found");
    assert.equal(pct("set", 100, "--memory", 600).stderr, "CT is locked (mounted)\n");
    lab.pct("unmount", 100);
    assert.deepEqual([lab.onNode(`ls ${ROOT}`), lab.config(100).lock], ["", undefined]);
    assert.match(pct("unmount", 100).stderr, /no lock found trying to remove 'mounted'/);
  });
});

describe("a pct set that half fails", () => {
  const both = ["--memory", 600, "--mp0", "local-lvm:1,mp=/data", "--mp1", "/srv,mp=/lib/modules"];

  beforeEach(() => {
    lab.reset();
    lab.createContainer(100, { start: 1 });
  });

  it("saves nothing, and leaves a new volume mounted that outlives the container", () => {
    const before = lab.configText(100);

    assert.match(pct("set", 100, ...both).stderr, /mp1: unable to hotplug mp1: symlink encountered at: \/\/lib\n/);

    assert.equal(lab.configText(100), before);
    assert.equal(lab.inGuest(100, "ls /data"), "lost+found");
    const freed = lab.attempt(["pvesm", "free", "local-lvm:vm-100-disk-1"]);
    assert.deepEqual([freed.status, /contains a filesystem in use/.test(freed.stderr)], [0, true]);
    lab.pct("destroy", 100, "--force");
    assert.deepEqual(lab.volumes(), ["local-lvm:vm-100-disk-1"]);
  });

  it("saves with a network change, which leaves the failed mount pending through later calls", () => {
    assert.equal(pct("set", 100, ...both, "--net0", `${lab.config(100).net0},rate=5`).status, 255);

    assert.match(lab.config(100).mp0, /^local-lvm:vm-100-disk-1,/);
    lab.pct("set", 100, "--cores", 1);
    assert.equal(lab.pending(100).mp1, "/srv,mp=/lib/modules");
  });

  it("frees a new volume that could not be mounted itself", () => {
    assert.equal(pct("set", 100, "--mp0", "local-lvm:1,mp=/lib/modules").status, 255);
    assert.deepEqual(lab.volumes(), ["local-lvm:vm-100-disk-0"]);
  });

  it("takes a hostname that LXC refuses, which cuts the running container off", () => {
    lab.pct("set", 100, "--hostname", `${"a".repeat(40)}.${"b".repeat(31)}`);

    assert.throws(() => lab.inGuest(100, "true"));
    assert.match(pct("set", 100, "--hostname", "web").stderr, /unable to get PID/);
    assert.match(pct("stop", 100).stderr, /container did not stop/);
  });
});
