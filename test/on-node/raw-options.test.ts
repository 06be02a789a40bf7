import assert from "node:assert/strict";
import * as lab from "../support/lab";
import { errorOf, Resource } from "../support/provider";

const THEIRS = "lxc.prlimit.core: 0";
const FILES = "lxc.prlimit.nofile: 4000";
const BAD = "lxc.mount.entry: none mnt/none no-such-type create=dir";

describe("lxc and options", () => {
  beforeEach(lab.reset);

  it("are applied, read back as drift, and taken away only where we wrote them", async () => {
    const web = new Resource("web");
    await web.up({ lxc: ["lxc.prlimit.nofile = 4000"], options: { cpulimit: 1.5 } });
    assert.deepEqual([lab.inGuest(100, "ulimit -Hn"), lab.config(100).cpulimit], ["4000", "1.5"]);
    lab.onNode(`echo '${THEIRS}' >>/etc/pve/lxc/100.conf; sed -i /nofile/d /etc/pve/lxc/100.conf`);
    lab.pct("set", 100, "--cpulimit", 3, "--cpuunits", 50, "--cmode", "shell");
    await web.refresh();

    const args = { lxc: [THEIRS, FILES], options: { cpulimit: 1.5, cpuunits: 200, cmode: "shell", console: false } };
    await web.up(args);
    assert.match(
      web.text,
      /\[live\]: the option cpulimit changes from 3 to 1\.5[^]*\[restart\]: the option console changes to 0/,
    );
    const options = () => ["cpulimit", "cpuunits", "cmode", "console"].map((key) => lab.config(100)[key]);
    assert.deepEqual(
      [lab.rawLines(100), options(), lab.pending(100)],
      [[THEIRS, FILES], ["1.5", "200", "shell", "0"], {}],
    );
    await web.refresh();
    assert.equal(await web.preview(args), "same", web.text);

    await web.up({});
    assert.deepEqual([lab.rawLines(100), options()], [[THEIRS], [undefined, "50", "shell", undefined]]);
    assert.deepEqual([web.state.__state.claims, await web.preview({})], [undefined, "same"]);
  });

  it("keep the program's order of lines", async () => {
    const web = new Resource("web");
    const lines = ["lxc.cap.drop:", "lxc.cap.drop: mknod"];
    await web.up({ lxc: [lines[1]], started: false });
    await web.up({ lxc: lines, started: false });
    assert.deepEqual(
      lab.rawLines(100).map((line) => line.trim()),
      lines,
    );
  });

  it("that keep the container from starting are taken back, also if they waited for a restart", async () => {
    const web = new Resource("web");
    await web.up({ lxc: [FILES] });
    const error = await errorOf(web.up({ lxc: [BAD] }));
    assert.ok(error.message.includes(`which was taken back:\n  lxc: ${BAD}\n`), error.message);
    assert.deepEqual([error.code, lab.rawLines(100), lab.isRunning(100)], [117, [FILES], true]);
    await web.up({ lxc: [FILES, BAD], allowRestart: false });
    assert.match(web.text, /Pending until the next restart.*lxc/);
    assert.match((await errorOf(web.up({ lxc: [FILES, BAD] }))).message, /taken back/);
    assert.deepEqual([lab.rawLines(100), lab.isRunning(100)], [[FILES], true]);
  });

  it("are taken back also beside a GPU, and where only the start after a rollback meets them", async () => {
    lab.addGpu();
    const web = new Resource("web");
    await web.up({});
    assert.match((await errorOf(web.up({ lxc: [BAD], vars: { gpu: true } }))).message, /taken back/);
    assert.deepEqual([lab.rawLines(100), lab.isRunning(100)], [[], true]);

    lab.offerUpgrades(["hostname"]);
    const waiting = { lxc: [BAD], allowRestart: false, onUpdateFailure: "rollback" as const };
    await web.up(waiting);
    const { message } = await errorOf(
      web.up({ ...waiting, patch: 1, healthCheck: { run: "false", timeoutSeconds: 1 } }),
    );
    assert.match(message, /was rolled back[^]*taken back/);
    assert.deepEqual([lab.rawLines(100), lab.isRunning(100)], [[], true]);
  });

  it("that LXC cannot parse are never written, since the container could then not even be stopped", async () => {
    const web = new Resource("web");
    const lxc = [FILES, "lxc.tty.max: many"];
    assert.deepEqual([(await errorOf(web.up({ lxc }))).code, lab.guests()], [2, []]);
    await web.up({});
    const before = lab.configText(100);
    for (const args of [{ mounts: [{ path: "/data", size: 1 }] }, { allowRestart: false }]) {
      const error = await errorOf(web.up({ ...args, lxc }));
      assert.match(error.message, /The line "lxc.tty.max: many" of `lxc` is not one that LXC on node pve can read/);
      assert.deepEqual([lab.configText(100), lab.inGuest(100, "echo there")], [before, "there"]);
    }
    lab.onNode("echo 'lxc.tty.max: many' >>/etc/pve/lxc/100.conf; pct set 100 --memory 600");
    assert.notEqual(lab.attempt(["lxc-attach", "-n", "100", "--", "true"]).status, 0);
  });

  it("do not have a slow start taken for a busy node", async () => {
    const web = new Resource("web");
    await web.up({ started: false });
    const said = "problem with monitor socket, but continuing anyway: got timeout\nstartup for container '100' failed";
    lab.failCall(/^pct start/, said);
    assert.match((await errorOf(web.up({ lxc: [FILES] }))).message, /taken back/);
  });

  it("stay where the start fails for another reason", async () => {
    const web = new Resource("web");
    await web.up({});
    lab.pct("stop", 100);
    await web.refresh();
    lab.failCall(/^pct start/, "storage is away", { times: 2 });
    assert.doesNotMatch((await errorOf(web.up({ lxc: [FILES] }))).message, /taken back/);
    await web.up({ lxc: [FILES] });
    assert.equal(lab.inGuest(100, "ulimit -Hn"), "4000");
  });
});

describe("the smaller arguments", () => {
  beforeEach(lab.reset);

  it("a mount's options are ours only while the program names them", async () => {
    const web = new Resource("web");
    const data = { path: "/data", size: 1 };
    await web.up({ mounts: [data] });
    lab.pct("set", 100, "--mp0", `${lab.config(100).mp0},mountoptions=nodev`);
    await web.refresh();
    assert.equal(await web.preview({ mounts: [data] }), "same");
    await web.up({ mounts: [{ ...data, options: ["noexec", "noatime"] }] });
    assert.match(lab.inGuest(100, "grep ' /data ' /proc/mounts"), /noexec,noatime/);
    await web.up({ mounts: [data] });
    assert.doesNotMatch(lab.config(100).mp0, /mountoptions/);
  });

  it("a volume that exists is attached once at a time, and outlives a removal, a replace and a destroy", async () => {
    const web = new Resource("web");
    const vars = { ctid: 100 };
    await web.up({ vars, mounts: [{ path: "/data", size: 1 }] });
    lab.inGuest(100, "echo precious >/data/file");
    const volume = "local-lvm:vm-100-disk-1";
    const mounts = [{ path: "/data", volume }];
    await web.up({ vars, mounts });
    assert.equal(lab.calls(/^pct (start|shutdown|reboot)/).length, 1);
    assert.match((await errorOf(new Resource("other").up({ mounts }))).message, /is mounted in container 100/);
    assert.equal(
      (await errorOf(new Resource("other").up({ mounts: [{ path: "/a", volume: `${volume}0` }] }))).code,
      66,
    );

    const replaced = { vars: { ...vars, unprivileged: false }, allowReplace: true };
    await web.up({ ...replaced, mounts });
    assert.equal(lab.inGuest(100, "cat /data/file"), "precious");
    await web.up(replaced);
    await web.destroy();
    assert.deepEqual([lab.volumes(), lab.onDisks("/file")], [[volume], { [volume]: "precious\n" }]);
  });

  it("firewall keeps the MAC, and keepOtherTags takes away only our own tags", async () => {
    const web = new Resource("web");
    const { mac } = await web.up({ vars: { tags: ["one", "two"] } });
    lab.pct("set", 100, "--tags", "192.0.2.7;one;two");
    await web.refresh();
    const args = { vars: { tags: ["one", "two"] }, keepOtherTags: true };
    await web.up(args);
    assert.equal(lab.config(100).tags, "192.0.2.7;one;two");
    await web.up({ ...args, vars: { tags: ["three", "two"] }, firewall: true });
    assert.equal(lab.config(100).tags, "192.0.2.7;three;two");
    assert.match(lab.config(100).net0, new RegExp(`firewall=1.*${mac}`));
    await web.refresh();
    await web.up({ keepOtherTags: true, firewall: false });
    assert.deepEqual([lab.config(100).tags, /firewall/.test(lab.config(100).net0)], ["192.0.2.7", false]);
  });

  it("template is found by name or ID, or downloaded, and a change of it replaces nothing", async () => {
    const mine = "debian-13-mine_1_amd64.tar.zst";
    lab.setTemplates([mine]);
    const web = new Resource("web");
    await web.up({ template: mine, started: false });
    await new Resource("two").up({ template: `local:vztmpl/${lab.TEMPLATE}`, started: false });
    assert.deepEqual(
      lab.calls(/^pct create/).map(({ args }) => args[2]),
      [`local:vztmpl/${mine}`, `local:vztmpl/${lab.TEMPLATE}`],
    );
    assert.equal(await web.preview({ template: lab.TEMPLATE, started: false }), "update");
    assert.equal((await errorOf(new Resource("three").up({ template: "none.tar.zst" }))).code, 225);
  });

  it('net: "none" gives a container with only IPv6, and waits for no lease', async () => {
    lab.setDhcp("off");
    const web = new Resource("web", { patience: { address: 1 } });
    const args = { vars: { net: "none", ipv6Method: "static" as const, ipv6Static: "2001:db8::50/64" } };
    const { ip, url } = await web.up(args);
    assert.deepEqual([ip, url, /\bip=/.test(lab.config(100).net0)], [undefined, "http://[2001:db8::50]", false]);
    await web.refresh();
    assert.equal(await web.preview(args), "same");
  });
});
