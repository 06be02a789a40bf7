import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS, Resource } from "../../support/provider";

const STOPPED = { started: false };
const withoutNotes = (ctid: number) => lab.configText(ctid).replace(/^#.*\n/gm, "");

describe("never losing a container", () => {
  beforeEach(lab.reset);

  it("replaces only with consent, and then at the same ID and address", async () => {
    const web = new Resource("web");
    const args = { ...STOPPED, vars: { ctid: 150, net: "192.0.2.50/24" }, mounts: [{ path: "/data", size: 1 }] };
    await web.up(args);
    for (const change of [
      { vars: { version: "12" } },
      { vars: { unprivileged: false } },
      { vars: { ctid: 151 } },
      { app: "quick", source: FIXTURE_APPS },
    ]) {
      const error = await errorOf(web.up({ ...args, ...change, vars: { ...args.vars, ...change.vars } }));
      assert.match(
        error.message,
        /container 150 would be destroyed: its root disk, the volume of \/data .*allowReplace/,
      );
    }
    lab.addStorage("thick", { type: "lvm" });
    const tooBig = await errorOf(
      web.up({
        ...args,
        allowReplace: true,
        vars: { ...args.vars, version: "12", disk: 8000, containerStorage: "thick" },
      }),
    );
    assert.equal(tooBig.code, 214);
    web.name = "renamed";
    const typo = await errorOf(web.up({ ...args, allowReplace: true, vars: { ...args.vars, version: "31" } }));
    assert.deepEqual([typo.code, lab.calls(/^pct (create|destroy)/).length], [225, 1]);
    await web.up({ ...args, allowReplace: true, vars: { ...args.vars, unprivileged: false } });
    assert.deepEqual(
      [lab.guests(), lab.config(150).unprivileged, web.state.ip, lab.volumes().length],
      [[150], undefined, "192.0.2.50", 2],
    );
    await web.destroy();
    assert.deepEqual([lab.guests(), lab.volumes()], [[], []]);
  });

  it("takes naming its own ID, MAC and storage for no change", async () => {
    const web = new Resource("web");
    const { ctid, mac } = await web.up(STOPPED);
    lab.clearLogs();
    await web.up({ ...STOPPED, vars: { ctid, mac, containerStorage: "local-lvm" } });
    assert.deepEqual(lab.sshConnections(), []);
  });

  it("lets go of a container that was deleted by hand, and never touches the next holder of its ID", async () => {
    const [web, stale] = [new Resource("web"), new Resource("web")];
    stale.state = await web.up(STOPPED);
    stale.inputs = web.inputs;
    lab.pct("destroy", 100);
    assert.equal((await errorOf(web.up({ ...STOPPED, vars: { cpu: 2 } }))).code, 66);
    await new Resource("web", { stack: "prod" }).up(STOPPED);
    const theirs = lab.configText(100);
    await errorOf(web.up({ ...STOPPED, vars: { cpu: 2 } }));
    await stale.destroy();
    assert.match(stale.text, /now belongs to container 100 \(web\).*test\/prod/);
    assert.equal(await web.refresh(), undefined);
    assert.equal(lab.configText(100), theirs);
  });

  it("takes another host for another host, not for a deletion", async () => {
    const web = new Resource("web");
    await web.up(STOPPED);
    lab.pct("destroy", 100);
    lab.onNode("echo another >/etc/pve/pve-root-ca.pem");
    for (const occupied of [false, true]) {
      if (occupied) lab.createContainer(100);
      for (const operation of [() => web.refresh(), () => web.destroy(), () => web.up({ vars: { cpu: 2 } })]) {
        assert.match((await errorOf(operation())).message, /another Proxmox host/);
      }
    }
    assert.deepEqual([web.ctid, lab.guests(), lab.calls(/^pct set/)], [100, [100], []]);
  });

  it("stops at a container whose marker was removed, or written by a later release", async () => {
    const web = new Resource("web");
    await web.up(STOPPED);
    lab.pct("set", 100, "--description", lab.config(100).description.replace(" v1 ", " v2 "));
    assert.match((await errorOf(web.destroy())).message, /newer release/);
    lab.pct("set", 100, "--description", "my notes");
    for (const operation of [() => web.refresh(), () => web.destroy()])
      assert.match((await errorOf(operation())).message, /lost its marker/);
    assert.deepEqual(lab.guests(), [100]);
  });

  it("does not take a container that is being restored for gone", async () => {
    const web = new Resource("web");
    await web.up(STOPPED);
    lab.onNode("echo 'lock: create' >/etc/pve/lxc/100.conf");
    assert.deepEqual(
      [(await errorOf(web.refresh())).code, (await errorOf(web.destroy())).code, web.ctid],
      [75, 75, 100],
    );
  });

  it("does not take a clone for its own", async () => {
    const web = new Resource("web");
    await web.up(STOPPED);
    lab.createContainer(120, { description: lab.config(100).description });
    await web.destroy();
    await web.up(STOPPED);
    assert.deepEqual([lab.guests(), web.ctid], [[100, 120], 100]);
  });

  it("finds its container again without any state, on the user's word, unless the program wants another kind", async () => {
    const web = new Resource("web", { env: { HELPER_RECLAIM: "100" } });
    const args = { app: "quick", source: FIXTURE_APPS, steps: [{ name: "count", run: "echo x >>/root/steps" }] };
    await web.up(args);
    web.forget();
    assert.equal((await errorOf(web.up({ ...args, app: "hello" }))).code, 206);
    await errorOf(web.up({ ...args, onFailure: "destroy", steps: [...args.steps, { name: "bad", run: "false" }] }));
    await web.up(args);
    assert.deepEqual([lab.guests(), lab.inGuest(100, "cat /root/install-count /root/steps")], [[100], "installed\nx"]);
  });

  describe("adoption", () => {
    const made = {
      hostname: "legacy",
      cores: 6,
      memory: 4096,
      rootfs: "local-lvm:20",
      tags: "community-script;old",
      description: "<h2>Quick LXC</h2>",
    };
    const adoption = { app: "quick", source: FIXTURE_APPS, adopt: true, vars: { ctid: 105 } };

    it("changes only the notes, and never fits the container to a default", async () => {
      lab.createContainer(105, made);
      lab.pct("start", 105);
      const before = withoutNotes(105);
      lab.clearLogs();
      const app = new Resource("app");
      await app.up(adoption);
      assert.match(lab.config(105).description, /^<h2>Quick LXC<\/h2>\n\npulumi-helper-container v1 /);
      await app.refresh();
      assert.equal(await app.preview(adoption), "same");
      await app.up({ ...adoption, adopt: undefined });
      assert.deepEqual([withoutNotes(105), lab.calls(/^pct/).length, app.state.hostname], [before, 1, "legacy"]);
      assert.equal((await errorOf(new Resource("app", { stack: "prod" }).up(adoption))).code, 206);
    });

    it("shows real differences, and applies them at the next up", async () => {
      lab.createContainer(105, made);
      const app = new Resource("app");
      const args = { ...adoption, vars: { ctid: 105, ram: 2048, cpu: 6 } };
      await app.up(args);
      assert.match(app.text, /warning: Adopted as it is.*\n\S+ \[live\]: `ram` changes from 4096 to 2048\. [^\n]*$/);
      assert.equal(lab.config(105).memory, "4096");
      await app.up(args);
      assert.deepEqual([lab.config(105).memory, lab.isRunning(105)], ["2048", false]);
      assert.match((await errorOf(app.preview({ ...args, vars: { ctid: 105, disk: 8 } }))).message, /never shrinks/);
    });

    it("survives a lost connection, and never lets an installer in later", async () => {
      lab.createContainer(105, made);
      const app = new Resource("app");
      lab.failSession(3, "drop-before");
      await errorOf(app.up(adoption));
      await app.up({ ...adoption, vars: { ctid: 105, os: "debian", version: "13" } });
      app.forget();
      assert.match((await errorOf(app.up({ ...adoption, adopt: undefined }))).message, /was adopted/);
      assert.deepEqual(lab.calls(/^pct (start|exec|destroy)/), []);
    });

    it("refuses what is not there, or not as the program says", async () => {
      lab.addVm(104);
      lab.createContainer(105, made);
      const messageOf = async (vars) => (await errorOf(new Resource("app").up({ adopt: true, vars }))).message;
      assert.match(await messageOf({}), /needs the container's ID/);
      assert.match(await messageOf({ ctid: 103 }), /no container 103/);
      assert.match(await messageOf({ ctid: 104 }), /belongs to VM 104/);
      assert.match(await messageOf({ ctid: 105, unprivileged: false }), /is unprivileged/);
      assert.deepEqual(lab.calls(/^pct set/), []);
    });
  });
});
