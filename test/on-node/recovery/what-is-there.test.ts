import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

const DATA = { path: "/data", size: 1 };
const MOODY = { app: "moody", source };
const step = (name: string) => ({ name, run: `echo ${name} >>/root/ran` });
const key = (letter: string) => `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI${letter.repeat(43)}`;
const inside = (script: string) => lab.inGuest(100, `${script}; true`).replaceAll("\n", " ");
const hasPassword = (text: string) =>
  inside(`perl -e '$h = (getpwnam "root")[1]; print 0 + (crypt("${text}", $h) eq $h)'`) === "1";
const interruptions = () => lab.calls(/^pct (reboot|shutdown|stop)/).length;

describe("going by what is there", () => {
  let web: Resource;
  beforeEach(() => {
    lab.reset();
    web = new Resource("web");
  });
  const isSettled = async (args: object) => {
    await web.refresh();
    assert.equal(await web.preview(args), "same", web.text);
  };

  it("after a rollback by hand, the container's own record says what is due", async () => {
    const capture = { last: "tail -n 1 /root/ran" };
    const first = {
      ...MOODY,
      capture,
      vars: { pw: "old-password", sshAuthorizedKey: key("A"), vlan: 5 },
      steps: [step("a")],
      lxc: ["lxc.prlimit.nofile: 4000"],
    };
    await web.up(first);
    lab.pct("snapshot", 100, "mine");
    const args = { ...MOODY, capture, vars: { pw: "new-password" }, steps: [step("a"), step("b")], update: 1 };
    await web.up(args);
    // Refresh can look inside only while the container runs. Else the record is read after the start.
    for (const start of [1, 0]) {
      lab.pct("rollback", 100, "mine", "--start", start);
      await web.refresh();
      const { captured } = await web.up(args);
      assert.deepEqual(
        [hasPassword("new-password"), inside("cat /root/.ssh/authorized_keys /root/ran /root/update-count"), captured],
        [true, "a b updated", { last: "b" }],
      );
      assert.deepEqual([lab.rawLines(100), /tag=/.test(lab.config(100).net0)], [[], false]);
      await isSettled(args);
    }
    assert.doesNotMatch(inside("cat /var/lib/helper-container/*/stamp.*"), /password|AAAA/);
  });

  it("a backup that is one commit old converges", async () => {
    lab.onNode("mkdir /srv/share");
    const common = { ...MOODY, backupTo: "local", restoreFrom: "latest" };
    const vars = { pw: "old-password", sshAuthorizedKey: key("A") };
    await web.up({
      ...common,
      vars,
      update: 1,
      mounts: [{ path: "/share", hostPath: "/srv/share" }],
      lxc: ["lxc.prlimit.nofile: 4000"],
    });
    lab.pct("set", 100, "--mp5", "/srv/share,mp=/by-hand");
    await web.destroy();
    const args = { ...common, update: 2 };
    await web.up(args);
    assert.deepEqual(
      [hasPassword("old-password"), inside("cat /root/.ssh/authorized_keys /root/install-count /root/update-count")],
      [false, "attempt updated"],
    );
    assert.deepEqual(
      [lab.rawLines(100), lab.config(100).mp0, lab.config(100).mp5],
      [[], undefined, "/srv/share,mp=/by-hand"],
    );
    await isSettled(args);
  });

  it("a service is not stopped while anything that its start needs is missing, whoever attached that", async () => {
    lab.addDevice("/dev/ttyUSB7");
    lab.onNode("mkdir /srv/share");
    const args = { devices: [{ path: "/dev/ttyUSB7" }] };
    await web.up(args);
    lab.pct("set", 100, "--mp5", "/srv/share,mp=/by-hand");
    const changed = { ...args, vars: { ns: "192.0.2.1" } };
    for (const path of ["/dev/ttyUSB7", "/srv/share"]) {
      lab.onNode(`mv ${path} ${path}-gone`);
      assert.match((await errorOf(web.up(changed))).message, new RegExp(`${path} [^]*so it was not stopped`));
      assert.deepEqual([interruptions(), lab.isRunning(100), lab.pending(100)], [0, true, {}]);
      lab.onNode(`mv ${path}-gone ${path}`);
    }
    await web.up(changed);
    assert.deepEqual([interruptions(), lab.config(100).nameserver], [1, "192.0.2.1"]);
  });

  it("a GPU device that was away is named, and attached again", async () => {
    lab.addGpu();
    lab.addDevice("/dev/nvidia-uvm");
    const args = { vars: { gpu: true } };
    await web.up(args);
    lab.onNode("mv /dev/nvidia-uvm /dev/away");
    await web.refresh();
    await web.up(args);
    assert.match(web.text, /warning: Node pve lacks \/dev\/nvidia-uvm/);
    await isSettled(args);
    lab.onNode("mv /dev/away /dev/nvidia-uvm");
    await web.refresh();
    await web.up(args);
    assert.equal(inside("ls /dev/nvidia-uvm"), "/dev/nvidia-uvm");
  });

  it("an `update` that is raised while the first up is unfinished runs, and one that is not does not", async () => {
    const failing = { ...MOODY, update: 1, steps: [{ name: "s", run: "test -e /root/mended" }] };
    await errorOf(web.up(failing));
    await errorOf(web.up(failing));
    assert.doesNotMatch(web.text, /updater/);
    inside("touch /root/mended");
    await web.up({ ...failing, update: 2 });
    assert.equal(inside("cat /root/install-count /root/update-count"), "attempt updated");
  });

  it("a half-done update is named until it is mended, and a rollback goes back to the last good state", async () => {
    await web.up({ ...MOODY, update: 1 });
    const broken = { ...MOODY, update: 2, env: { FAIL_UPDATE: "1" } };
    await errorOf(web.up(broken));
    await errorOf(web.up(broken));
    const [good] = lab.snapshots(100);
    await web.up({ ...MOODY, update: 1 });
    await isSettled({ ...MOODY, update: 1 });
    assert.match(web.text, new RegExp(`warning: An update .* has not passed.*${good}`));

    const error = await errorOf(web.up({ ...broken, onUpdateFailure: "rollback", backupTo: "local" }));
    assert.match(web.text, new RegExp(`restarts from ${good}, which is from before the update that failed earlier`));
    assert.match(error.message, /was rolled back/);
    assert.deepEqual(
      [inside("ls /root/broken /root/update-count"), lab.snapshots(100), lab.backups().length],
      ["", [], 1],
    );
    await web.up({ ...MOODY, update: 1 });
    assert.doesNotMatch(web.text, /has not passed/);
  });

  it("a removal that waits for a restart is cancelled by a revert", async () => {
    const args = { allowRestart: false, mounts: [DATA] };
    await web.up(args);
    inside("echo precious >/data/file");
    await web.up({ allowRestart: false });
    await web.up(args);
    assert.deepEqual([lab.pending(100), interruptions(), /Pending/.test(web.text)], [{}, 0, false]);
    lab.pct("reboot", 100);
    assert.equal(inside("mountpoint -q /data && cat /data/file"), "precious");
  });

  describe("the owners of files", () => {
    const idmap = [{ type: "uid" as const, id: 1000, hostId: 1500 }];
    const owners = () => inside("stat -c %u /root/own /data/own");
    beforeEach(async () => {
      await web.up({ mounts: [DATA] });
      inside("touch /root/own /data/own; chown 1000 /root/own /data/own");
    });

    it("follow a map that changed while their volume was detached", async () => {
      await web.up({});
      await web.up({ idmap });
      await web.up({ idmap, mounts: [DATA] });
      assert.equal(owners(), "1000 1000");
      await isSettled({ idmap, mounts: [DATA] });
    });

    it("are mended where a change of the map was cut off, and reverted", async () => {
      const stored = { ...web };
      await web.up({ idmap, mounts: [DATA], started: false });
      // As a shift leaves it that is killed before its last step: the files have moved, and the map has not.
      const [, record] = /record=(\S+)/.exec(lab.config(100).description);
      const known = JSON.parse(Buffer.from(record, "base64url").toString());
      const ranges = [{ ...idmap[0], count: 1 }];
      known.claims.diskMaps = { "/": ranges, "/data": ranges };
      const cutOff = Buffer.from(JSON.stringify(known)).toString("base64url");
      lab.onNode(`sed -i -e /^lxc.idmap/d -e s/${record}/${cutOff}/ /etc/pve/lxc/100.conf`);
      await Object.assign(web, stored).refresh();
      await web.up({ mounts: [DATA] });
      assert.equal(owners(), "1000 1000");
      await isSettled({ mounts: [DATA] });
    });
  });

  it("`installedByHand` holds for the installer that had broken off when it was given", async () => {
    const args = { ...MOODY, env: { FAIL_INSTALL: "1" }, installedByHand: true };
    await errorOf(web.up(args));
    assert.equal((await errorOf(web.up(args))).code, 9);
    assert.match(web.text, /\[rebuild\]: the installer did not finish.*is from before this installer ran/);
    await web.up({ ...args, installedByHand: "2026-12-24" });
    assert.deepEqual([inside("cat /root/install-count"), lab.volumes().length], ["attempt", 2]);
  });

  it("a program that grew step by step also builds from nothing", async () => {
    const steps = [
      { name: "nginx", run: "apt-get install -y nginx-light" },
      { name: "folder", run: "useradd site; mkdir /srv/site" },
    ];
    const site = "server { listen 80 default_server; return 200 ours; }\n";
    const files = [
      { path: "/etc/nginx/sites-available/default", content: site, onChange: "nginx -t && systemctl reload nginx" },
      { path: "/srv/owned", content: "x", owner: "site" },
    ];
    const args = { steps, files };
    const { url } = await web.up(args);
    assert.deepEqual([await (await fetch(url)).text(), inside("stat -c %U /srv/owned")], ["ours", "site"]);
    await isSettled(args);

    inside("ln -s /srv/later/file /etc/link");
    const more = {
      steps: [...steps, { name: "later", run: "mkdir /srv/later" }],
      files: [...files, { path: "/etc/link", content: "linked" }],
    };
    await web.up(more);
    assert.equal(inside("cat /srv/later/file"), "linked");
  });

  it("a reclaimed container still knows its detached volumes", async () => {
    await web.up({ mounts: [DATA] });
    inside("echo precious >/data/file");
    await web.up({});
    const again = new Resource("web", { env: { HELPER_RECLAIM: "100" } });
    await again.up({});
    await again.up({ mounts: [DATA] });
    assert.deepEqual([inside("cat /data/file"), lab.volumes().length], ["precious", 2]);
  });

  it("a lost `volume` is refused with the way to its files in the backup", async () => {
    const args = { backupTo: "local", restoreFrom: "latest" };
    const volume = lab.addVolume(300);
    await web.up({ ...args, vars: { unprivileged: false }, mounts: [{ path: "/data", volume }] });
    inside("echo precious >/data/file");
    await web.destroy();
    lab.onNode(`pvesm free ${volume}`);
    const restore = (mount: object) =>
      web.up({ ...args, vars: { unprivileged: false }, mounts: [{ path: "/data", ...mount }] });
    const [, size] = /The backup holds its files.*`size: (\d+)`/.exec((await errorOf(restore({ volume }))).message);
    await restore({ size: Number(size) });
    assert.equal(inside("cat /data/file"), "precious");
  });

  it("a change that needs a restart takes one `pct reboot`", async () => {
    await web.up({});
    lab.clearLogs();
    await web.up({ vars: { fuse: true } });
    assert.deepEqual(
      [lab.calls(/^pct/).map(({ args }) => args[0]), inside("ls /dev/fuse")],
      [["set", "reboot"], "/dev/fuse"],
    );
  });
});
