import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

const volume = (path: string, more = {}) => ({ path, size: 1, ...more });
const gibAt = (path: string) =>
  Math.round(Number(lab.inGuest(100, `df --output=size -k ${path} | tail -n 1`)) / 2 ** 20);
const pidOf = (resource: Resource) => resource.state.__state.pid;

describe("mounts", () => {
  let web: Resource;
  beforeEach(() => {
    lab.reset();
    web = new Resource("web");
  });

  it("never get the template unpacked into a folder of the node", async () => {
    lab.onNode("mkdir /srv/home /srv/certs; echo own >/srv/home/file");
    const bind = (path: string, hostPath: string) => [{ path, hostPath, readOnly: true }];
    await web.up({ vars: { unprivileged: false, protection: true }, mounts: bind("/root", "/srv/home") });
    await new Resource("certs").up({ mounts: bind("/etc/ssl/certs", "/srv/certs") });
    assert.equal(lab.onNode("find /srv/home /srv/certs -mindepth 1"), "/srv/home/file");
    assert.deepEqual([lab.inGuest(100, "ls -A /root"), lab.config(100).protection], ["file", "1"]);
  });

  it("take an app's data folder, with its owner, and let it be chowned", async () => {
    const app = { app: "keeper", source, mounts: [volume("/var/lib/keeper")] };
    const args = {
      ...app,
      steps: [{ name: "own", run: "chown -R daemon /var/lib/keeper; mountpoint /var/lib/keeper" }],
    };
    assert.equal((await errorOf(web.up({ ...args, env: { FAIL_EARLY: "1" } }))).code, 3);
    lab.inGuest(100, "mountpoint /var/lib/keeper");
    await web.up(args);
    await web.up({ ...args, update: 1 });
    assert.equal(lab.inGuest(100, "stat -c '%U %a' /var/lib/keeper; ls -d /.helper* 2>/dev/null; true"), "daemon 750");
    assert.deepEqual(
      [lab.onDisks("/data"), lab.onDisks("/var/lib/keeper/data")],
      [{ "local-lvm:vm-100-disk-1": "installed\n" }, {}],
    );
    await web.refresh();
    assert.equal(await web.preview({ ...args, update: 1 }), "same");
  });

  it("let a step own a new volume, which can still grow while stopped", async () => {
    const steps = [{ name: "own", run: "chown -R daemon /data" }];
    await web.up({ mounts: [volume("/data")], steps, started: false });
    await web.up({ mounts: [volume("/data", { size: 2 })], steps });
    assert.deepEqual([gibAt("/data"), lab.calls(/^pct resize/).length], [2, 1]);
  });

  it("take a folder's files with them, and never those of a bind below it", async () => {
    lab.onNode("mkdir -m 777 /srv/films; echo film >/srv/films/one");
    const inner = [volume("/data/deep"), { path: "/data/films", hostPath: "/srv/films" }];
    await web.up({ mounts: inner });
    lab.inGuest(
      100,
      "echo deep >/data/deep/file; echo top >/data/.top; ln -s /etc/shadow /data/link; chown daemon /data /data/.top",
    );
    const mounts = [...inner, volume("/data")];
    assert.match((await errorOf(web.preview({ mounts, allowRestart: false }))).message, /allowRestart/);
    await web.up({ mounts });
    assert.equal(
      lab.inGuest(
        100,
        "cat /data/.top /data/deep/file /data/films/one; readlink /data/link; stat -c %U /data /data/.top",
      ),
      "top\ndeep\nfilm\n/etc/shadow\ndaemon\ndaemon",
    );
    assert.deepEqual([lab.onDisks("/data/.top"), lab.onDisks("/films/one"), lab.onDisks("/deep/file")], [{}, {}, {}]);
    assert.deepEqual([Object.keys(lab.onDisks("/.top")).length, lab.onNode("ls /srv/films")], [1, "one"]);
    await web.refresh();
    assert.equal(await web.preview({ mounts }), "same");
  });

  it("attach live over an empty folder, and need consent to a restart for one with files", async () => {
    await web.up({});
    const pid = pidOf(web);
    lab.inGuest(100, "mkdir /full; echo data >/full/file");
    await web.up({ mounts: [volume("/mnt"), volume("/new")], allowRestart: false });
    const error = await errorOf(
      web.up({ mounts: [volume("/mnt"), volume("/new"), volume("/full")], allowRestart: false }),
    );
    assert.deepEqual([/\/full would hide/.test(error.message), pidOf(web), lab.volumes().length], [true, pid, 3]);
  });

  it("leave a folder in use where its files do not fit, until the volume is larger", async () => {
    await web.up({});
    lab.inGuest(100, "mkdir /big; head -c 30M /dev/urandom >/big/file");
    const sum = lab.inGuest(100, "cksum /big/file");
    assert.equal((await errorOf(web.up({ mounts: [volume("/big", { size: 0.02 })] }))).code, 214);
    assert.deepEqual([lab.inGuest(100, "cksum /big/file"), lab.config(100).lock], [sum, undefined]);
    await web.up({ mounts: [volume("/big")] });
    assert.deepEqual([lab.inGuest(100, "cksum /big/file"), gibAt("/big"), lab.volumes().length], [sum, 1, 2]);
  });

  it("do not let a detached volume hide what was written in its place", async () => {
    await web.up({ mounts: [volume("/data")] });
    lab.inGuest(100, "echo old >/data/file");
    await web.up({});
    lab.inGuest(100, "echo new >/data/file");
    assert.match((await errorOf(web.up({ mounts: [volume("/data")] }))).message, /would hide the folder's/);
    lab.inGuest(100, "mv /data/file /root/");
    await web.up({ mounts: [volume("/data")] });
    assert.equal(lab.inGuest(100, "cat /data/file"), "old");
  });

  it("show as drift where one covers another", async () => {
    const mounts = [volume("/data"), volume("/data/deep")];
    await web.up({ mounts });
    lab.inGuest(100, "echo deep >/data/deep/file");
    lab.pct("shutdown", 100);
    lab.onNode("sed -i 's/^mp0:/mp2:/' /etc/pve/lxc/100.conf");
    await web.refresh();
    await web.up({ mounts });
    assert.deepEqual(
      [/A later mount covers it/.test(web.text), lab.inGuest(100, "cat /data/deep/file")],
      [true, "deep"],
    );
  });

  it("grow in their file system too: read-only, after a repair, and at the next up after a failure", async () => {
    const sized = (size: number) => ({
      vars: { disk: 2 * size },
      mounts: [volume("/ro", { size, readOnly: true }), volume("/data", { size })],
    });
    await web.up(sized(1));
    lab.inGuest(100, "rmdir /data/lost+found");
    await web.up(sized(2));
    assert.deepEqual(["/", "/ro", "/data"].map(gibAt), [4, 2, 2]);

    lab.failGrowth(Infinity);
    assert.match((await errorOf(web.up(sized(3)))).message, /its file system did not/);
    assert.equal((await web.refresh()).settings.disk, 4);
    lab.failGrowth(0);
    await web.up(sized(3));
    assert.deepEqual(["/", "/ro", "/data"].map(gibAt), [6, 3, 3]);
    await web.refresh();
    assert.equal(await web.preview(sized(3)), "same");
  });

  it("that Proxmox would refuse are found before anything changes", async () => {
    lab.onNode("mkdir /srv/real; ln -s real /srv/link; touch /srv/file");
    await web.up({});
    const [before, pid] = [lab.configText(100), pidOf(web)];
    const refusals: [object, RegExp][] = [
      [{ path: "/lib/modules", hostPath: "/srv/real" }, /since \/lib is a symbolic link/],
      [{ path: "/etc/hostname", hostPath: "/srv/real" }, /a file in the way/],
      [{ path: "/a", hostPath: "/srv/link" }, /Its real path is \/srv\/real/],
      [{ path: "/a", hostPath: "/srv/file" }, /is no folder/],
      [{ path: "/a", hostPath: "/srv/a=b" }, /a path with =/],
    ];
    for (const [mount, message] of refusals) {
      const args = { vars: { net: "192.0.2.20/24" }, mounts: [volume("/data"), mount] };
      assert.match((await errorOf(web.up(args as any))).message, message);
    }
    assert.deepEqual([lab.configText(100), pidOf(web), lab.volumes().length], [before, pid, 1]);
    assert.match((await errorOf(new Resource("new").up({ mounts: [refusals[0][0]] as any }))).message, /symbolic link/);
  });

  it("leave no orphan where one of several cannot be attached", async () => {
    lab.onNode("mkdir /srv/share");
    await web.up({});
    const mounts = [volume("/data"), { path: "/share", hostPath: "/srv/share" }];
    lab.failCall(/^pct set.*\/srv\/share/, "unable to hotplug mp1");
    await errorOf(web.up({ mounts }));
    assert.deepEqual(
      lab.calls(/^pct set/).map(({ line }) => line.match(/--mp\d/g)?.length),
      [1, 1],
    );
    await web.destroy();
    assert.deepEqual(lab.volumes(), []);
  });

  it("are no success while Proxmox keeps them pending", async () => {
    lab.addStorage("thick", { type: "lvm", sizeGiB: 10 });
    await web.up({});
    lab.onNode("printf '\\n[pve:pending]\\nmp0: thick:8,mp=/data,backup=1\\n' >>/etc/pve/lxc/100.conf");
    lab.changeStorage("thick", { usedGiB: 9 });
    const args = { mounts: [volume("/data", { size: 8, storage: "thick" })] };
    assert.match((await errorOf(web.up(args))).message, /could not apply mounts:\/data/);
    lab.changeStorage("thick", { usedGiB: 0 });
    await web.up(args);
    assert.deepEqual([lab.pending(100), gibAt("/data")], [{}, 8]);
  });

  it("may be larger than a thin pool's free space, and a ZFS volume without a limit gets none", async () => {
    lab.addStorage("thin", { sizeGiB: 400, usedGiB: 100 });
    await web.up({ started: false, mounts: [volume("/data", { size: 500, storage: "thin" })] });
    assert.deepEqual(
      [/warning: Storage "thin" has 300 GiB free/.test(web.text), /size=500G/.test(lab.config(100).mp0)],
      [true, true],
    );

    lab.addStorage("tank", { type: "zfspool" });
    lab.createContainer(105, { rootfs: "tank:0", mp0: "tank:0,mp=/data,backup=1" });
    const [old, args] = [new Resource("old"), { adopt: true, vars: { ctid: 105, disk: 8 }, mounts: [volume("/data")] }];
    await old.up(args);
    assert.equal(await old.preview(args), "same");
    await old.up({ ...args, vars: { ctid: 105, disk: 9 }, mounts: [volume("/data", { size: 2 })] });
    assert.deepEqual([lab.calls(/^pct resize/), /size=0T/.test(lab.config(105).rootfs)], [[], true]);
  });
});
