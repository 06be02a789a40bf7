import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { checkContainer, checkInstall } from "../../../provider/lifecycle";
import { plan, StackIdentities, summarise } from "../../../provider/plan";
import { UNKNOWN } from "../../../provider/settings";
import { inputsOf } from "../../support/provider";
import { specFor, stateFor } from "../../support/specs";

describe("a newer pin", () => {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), "pins-"));
  after(() => fs.rmSync(root, { recursive: true }));

  function pin(declared?: Record<string, unknown>, defaultVars = "") {
    const dir = fs.mkdtempSync(path.join(root, "pin-"));
    for (const folder of ["ct", "install"]) fs.mkdirSync(path.join(dir, folder));
    fs.writeFileSync(path.join(dir, "default.vars"), defaultVars);
    const lines = Object.entries({ os: "debian", ...declared }).map(
      ([key, value]) => `var_${key}="\${var_${key}:-${value}}"`,
    );
    const header = ['APP="App"', ...lines, "build_container"].join("\n");
    if (declared) fs.writeFileSync(path.join(dir, "ct/app.sh"), header);
    fs.writeFileSync(path.join(dir, "install/app-install.sh"), "true");
    return { app: "app", source: { dir }, varsDir: dir, allowReplace: true };
  }
  const OLD = { cpu: 4, ram: 4096, disk: 20, version: 12, unprivileged: 0 };
  const NEW = { cpu: 1, ram: 512, disk: 4, version: 13, unprivileged: 1 };
  const changed = async (before: object, after: object) => {
    const old = await specFor(before);
    const spec = await specFor(after, old);
    return plan(spec, stateFor(old)).map(({ field, effect }) => `${effect} ${field}`);
  };

  it("never shrinks or replaces a container that exists", async () => {
    assert.deepEqual([(await specFor(pin(OLD))).settings.ram, (await specFor(pin(NEW))).settings.ram], [4096, 512]);
    assert.deepEqual(await changed(pin(OLD), pin(NEW)), []);
    assert.deepEqual(await changed(pin(OLD, "var_ram=1024\nvar_disk=8"), pin(NEW, "var_ram=1024\nvar_disk=8")), []);
    assert.deepEqual(
      await changed(pin(NEW, "var_unprivileged=1"), pin({ ...NEW, unprivileged: 0 }, "var_unprivileged=1")),
      [],
    );
  });

  it("takes it to a higher Debian only with consent", async () => {
    const [old, newer] = [pin({ version: 12 }), { ...pin({ version: 13 }), allowOsUpgrade: true }];
    assert.deepEqual(await changed(old, newer), ["none version", "none allowOsUpgrade", "restart release"]);
    assert.deepEqual(await changed(newer, { ...old, allowOsUpgrade: true }), []);
  });

  it("may give it more", async () =>
    assert.deepEqual(await changed(pin(NEW), pin({ ...NEW, ram: 1024 })), ["live ram"]));

  it("does not stand in the way of the user's own change", async () => {
    assert.deepEqual(await changed(pin(OLD), { ...pin(NEW), vars: { ram: 512, version: 13 } }), [
      "live ram",
      "replace version",
    ]);
    assert.deepEqual(await changed(pin(NEW, "var_ram=4096"), pin(NEW, "var_ram=2048")), ["live ram"]);
    assert.deepEqual(await changed(pin(NEW, "var_ram=4096"), pin(NEW)), ["live ram"]);
  });

  it("does not take drift for the size to keep", async () => {
    const old = await specFor(pin(OLD));
    const drifted = {
      ...old,
      settings: { ...old.settings, ram: 8192 },
      __helper: { ...old.__helper, beforeDrift: { ram: 4096 } },
    };
    assert.equal((await specFor(pin(NEW), drifted)).settings.ram, 4096);
  });

  it("that has dropped the app blocks a new container, and leaves an existing one as it is", async () => {
    const [old, news] = [await specFor(pin({ ...OLD, tags: "web", fuse: "yes" })), await inputsOf("web", pin())];
    assert.throws(() => checkInstall({}, news, true), /no app "app"/);
    assert.match(checkInstall(old, news, true).join(), /stays as it is/);
    assert.deepEqual(await changed(pin({ ...OLD, tags: "web", fuse: "yes" }), pin()), []);
  });
});

describe("two containers of a stack", () => {
  async function both(first: object, second: object) {
    const claims = new StackIdentities();
    const a = await inputsOf("a", first);
    assert.deepEqual([claims.add(a), claims.add(a)], [[], []]);
    return claims.add(await inputsOf("b", second));
  }

  it("may not share an ID, a MAC or a static address", async () => {
    await assert.rejects(both({ vars: { ctid: 100 } }, { vars: { ctid: 100 } }), {
      code: 206,
      message: /"a" and "b" both have the ID 100/,
    });
    await assert.rejects(both({ vars: { mac: "02:00:00:00:00:0a" } }, { vars: { mac: "02-00-00-00-00-0A" } }), {
      code: 208,
    });
    await assert.rejects(
      both({ vars: { net: "10.0.0.2/24" } }, { networks: [{ name: "eth1", bridge: "b", ip: "10.0.0.2/8" }] }),
      { code: 208 },
    );
  });

  it("may share a range or an unknown, and a hostname with a warning", async () => {
    const shared = { vars: { net: "10.0.0.2/24-10.0.0.9/24", ctid: UNKNOWN, hostname: "x" } };
    assert.deepEqual(await both(shared, shared), ['"a" and "b" both have the hostname x.']);
  });
});

describe("an app that needs a volume", () => {
  it("gets it, unless the program has its own or the container is adopted", async () => {
    const mountsOf = async (args: object) => (await specFor({ app: "authentik", ...args })).mounts;
    assert.deepEqual(await mountsOf({}), { "/opt/authentik-data": { size: 1, backup: true } });
    assert.equal(
      (await mountsOf({ mounts: [{ path: "/opt/authentik-data", size: 9 }] }))["/opt/authentik-data"].size,
      9,
    );
    assert.equal(await mountsOf({ adopt: true, vars: { ctid: 100 } }), undefined);
  });
});

describe("a program with a slip in it", () => {
  const warningsOf = async (args: object, olds = {}) =>
    checkContainer(olds, await inputsOf("web", args), new StackIdentities()).warnings.join();

  it("is warned once of a fixed address without a gateway", async () => {
    const vars = { net: "10.0.0.2/24" };
    assert.match(await warningsOf({ vars }), /`gateway` is not set/);
    assert.equal(await warningsOf({ vars }, await specFor({ vars })), "");
    assert.equal(await warningsOf({ vars: { ...vars, gateway: "10.0.0.1" } }), "");
  });

  it("is refused for an output in a text, unless its container has that text already", async () => {
    const steps = [{ name: "ping", run: "ping Calling [toString] on an [Output<T>] is not supported." }];
    await assert.rejects(warningsOf({ steps }), { code: 2, message: /steps\.1\.run holds an error text/ });
    assert.match(await warningsOf({ steps }, await specFor({ steps })), /pulumi\.interpolate/);
  });

  it("is refused for an unknown add-on, a patch without apt or apk, and an upgrade of Ubuntu", async () => {
    await assert.rejects(warningsOf({ addons: ["filebrowsr"] }), /filebrowser/);
    await assert.rejects(warningsOf({ addons: ["tailscale"], vars: { tun: false } }), /tailscale needs `tun`/);
    await assert.rejects(warningsOf({ patch: 1, vars: { os: "fedora", version: "42" } }), /fedora has neither/);
    const old = await specFor({ vars: { os: "ubuntu", version: "22.04" } });
    const spec = await specFor({ vars: { os: "ubuntu", version: "24.04" }, allowOsUpgrade: true }, old);
    const { effect, why } = plan(spec, stateFor(old)).find(({ field }) => field === "release")!;
    assert.deepEqual([effect, why.includes("do-release-upgrade")], ["refused", true]);
  });

  it("has an add-on's auth key kept secret, and its `tun` switched on", async () => {
    const { settings, __helper } = await specFor({ addons: [{ name: "netbird", env: { NB_SETUP_KEY: "plain" } }] });
    assert.deepEqual([settings.tun, __helper.secrets], [true, [["addons", "1", "env", "NB_SETUP_KEY"]]]);
  });
});

describe("the line for a new container", () => {
  it("names the system of its `template`, and its add-ons", async () => {
    const template = "local:vztmpl/debian-12-standard_12.7-1_amd64.tar.zst";
    assert.match(summarise(await specFor({ template, addons: ["glances"] })), /^web: with glances, debian 12, /);
  });
});
