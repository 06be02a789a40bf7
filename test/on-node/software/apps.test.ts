import assert from "node:assert/strict";
import http from "node:http";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

describe("an app's life", () => {
  beforeEach(lab.reset);

  it("retries a failed installer on a clean root disk, with the same ID, MAC and mounts", async () => {
    lab.onNode("mkdir -m 777 /srv/share");
    const app = new Resource("app");
    const args = {
      app: "broken",
      source,
      vars: { protection: true, tun: true },
      mounts: [
        { path: "/data", size: 1 },
        { path: "/share", hostPath: "/srv/share" },
      ],
    };
    const error = await errorOf(app.up(args));
    assert.deepEqual([error.code, error.line, error.phase], [100, 12, "install"]);
    const { ctid, mac } = app.state;
    lab.pct("set", ctid, "--mp5", "local-lvm:1,mp=/detached");
    lab.pct("set", ctid, "--delete", "mp5");
    lab.inGuest(ctid, "echo kept >/data/file; echo kept >/share/file");
    await app.preview(args);
    assert.match(app.text, /fresh root disk/);
    await app.up({ ...args, env: { FIXED: "1" } });
    assert.deepEqual([app.ctid, app.state.mac, lab.guests(), lab.volumes().length], [ctid, mac, [ctid], 4]);
    assert.deepEqual(
      [lab.config(ctid).unused0, lab.config(ctid).unused1],
      ["local-lvm:vm-100-disk-2", "local-lvm:vm-100-disk-0"],
    );
    assert.equal(
      lab.inGuest(ctid, "cat /root/install-count /data/file /share/file; ls /dev/net/tun"),
      "attempt\nkept\nkept\n/dev/net/tun",
    );
    assert.equal(lab.config(ctid).protection, "1");
  });

  it("installs through a proxy that wants a password", async () => {
    const fetched: string[] = [];
    const proxy = http.createServer((request, response) => {
      if (request.headers["proxy-authorization"] !== `Basic ${btoa("user:p@ss")}`) return response.writeHead(407).end();
      fetched.push(request.url);
      http.get(request.url, (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
    });
    proxy.listen(3128, lab.GATEWAY);
    const { url } = await new Resource("app").up({
      app: "hello",
      source,
      vars: { httpProxy: `http://user:p%40ss@${lab.GATEWAY}:3128` },
    });
    proxy.close();
    assert.deepEqual([(await fetch(url)).status, fetched.some((path) => /nginx.*\.deb$/.test(path))], [200, true]);
  });

  it("never rebuilds once the installer has finished, whatever fails later or is deleted inside", async () => {
    const app = new Resource("app");
    const args = { app: "quick", source, steps: [{ name: "check", run: "test -f /root/fixed" }] };
    await errorOf(app.up(args));
    lab.inGuest(100, "touch /root/fixed; rm -r /var/lib/helper-container");
    await app.up(args);
    assert.deepEqual([lab.inGuest(100, "cat /root/install-count"), lab.calls(/^pct create/).length], ["installed", 1]);
  });

  it('removes a failed first install under onFailure: "destroy", and keeps its logs', async () => {
    const app = new Resource("app");
    const error = await errorOf(app.up({ app: "broken", source, onFailure: "destroy" }));
    assert.deepEqual([error.code, app.state, lab.guests(), lab.volumes()], [100, undefined, [], []]);
    assert.match(
      lab.onNode("cat /var/log/helper-container/test/dev/app/*.log"),
      /pct create 100[^]*pct destroy 100[^]*no-such-package/,
    );
  });

  it("updates behind a snapshot, which stays only after a failure", async () => {
    const app = new Resource("app");
    const updates = () => lab.inGuest(100, "cat /root/update-count 2>/dev/null | wc -l");
    const update = (value: string, more = {}) => app.up({ app: "quick", source, update: value, ...more });
    await update("first");
    lab.pct("snapshot", 100, "mine");
    await update("second");
    await update("second", { vars: { cpu: 2 } });
    assert.deepEqual([updates(), lab.snapshots(100), lab.calls(/^pct snapshot/).length], ["1", ["mine"], 2]);

    lab.failCall(/^pct snapshot/, "lvcreate snapshot error");
    assert.deepEqual([(await errorOf(update("third"))).code, updates()], [235, "1"]);
    lab.inGuest(100, "touch /root/fail-update");
    const error = await errorOf(update("third"));
    const [kept] = lab.snapshots(100).filter((name) => name !== "mine");
    assert.deepEqual([error.code, error.message.includes(`pct rollback 100 ${kept} --start 1`)], [7, true]);
    await update("second");
    lab.inGuest(100, "echo later >/root/later");
    const hints = [
      ...(await errorOf(update("third"))).message.matchAll(/pct rollback 100 (\S+) --start 1 +# to (.*)/g),
    ];
    assert.deepEqual([hints.length, hints[1][1]], [2, kept]);
    assert.ok(Math.abs(Date.parse(hints[0][2]) - Date.now()) < 3600_000, hints[0][2]);
    lab.pct("rollback", 100, hints[0][1], "--start", 1);
    lab.pct("snapshot", 100, "helper-update-0123456789ab");
    lab.inGuest(100, "rm /root/later /root/fail-update");
    lab.failCall(/^pct delsnapshot/, "lvremove error");
    await errorOf(update("third"));
    await update("third");
    assert.deepEqual(lab.snapshots(100), ["mine"]);

    lab.onNode("mkdir /srv/share");
    const before = Number(updates());
    await update("fourth", { mounts: [{ path: "/share", hostPath: "/srv/share" }] });
    assert.deepEqual([/without a snapshot/.test(app.text), Number(updates())], [true, before + 1]);
  });
});

describe("HelperInstall", () => {
  beforeEach(lab.reset);

  it("installs into another's container, resumes, and never changes or destroys it", async () => {
    lab.createContainer(300);
    const app = new Resource("app", { kind: "install" });
    const args = { ctid: 300, app: "broken", source, steps: [{ name: "count", run: "echo step >>/root/ran" }] };
    assert.equal((await errorOf(app.up(args))).code, 117);
    assert.equal((await errorOf(app.up({ ...args, ctid: 301 }))).code, 66);
    lab.pct("start", 300);
    const before = lab.configText(300);
    lab.inGuest(300, "echo theirs >/root/data");

    assert.match(
      (await errorOf(app.up(args))).message,
      /in line 12: exit code 100[^]*pct rollback 300 helper-install-/,
    );
    const fixed = { ...args, env: { FIXED: "1" } };
    await app.up(fixed);
    assert.match(app.text, /runs again over what it left/);
    assert.doesNotMatch(app.text, /restart|rollback/);
    await app.up({ ...fixed, steps: [...args.steps, { name: "more", run: "echo more >>/root/ran" }] });
    assert.deepEqual(
      [lab.inGuest(300, "cat /root/data /root/ran"), app.state.ip],
      ["theirs\nstep\nmore", await lab.addressOf(300)],
    );
    await app.refresh();
    const { state } = app;
    await app.destroy();
    assert.deepEqual([lab.configText(300), lab.isRunning(300)], [before, true]);

    lab.pct("destroy", 300, "--force");
    lab.createContainer(300);
    app.state = state;
    assert.equal(await app.refresh(), undefined);
  });
});
