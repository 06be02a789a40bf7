import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { markerFor } from "../../../provider/plan/config/marker";
import { misfits } from "../../../provider/plan/finding/ownership";
import { scriptsToRun } from "../../../provider/install/upstream";
import { checkContainer, checkInstall, withIgnoredSettings } from "../../../provider/lifecycle";
import { defined, storable } from "../../../provider/model";
import { plan, planGuestInstall, StackIdentities } from "../../../provider/plan";
import type { RepoFiles } from "../../support/fake-github";
import { inputsOf } from "../../support/provider";
import { AUTUMN, folderWith, quickAs } from "../../support/sources";
import { createdGuest, MEMORY, specFor, stateFor } from "../../support/specs";

describe("a container whose pin moves", () => {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), "pins-"));
  after(() => fs.rmSync(root, { recursive: true }));
  const at = (files: RepoFiles, app: string, varsFiles: RepoFiles = {}) => ({
    app,
    source: {
      dir: folderWith(root, { ...quickAs("other", "Other", "1"), ...files }),
      coreDir: folderWith(root, AUTUMN.core),
    },
    varsDir: folderWith(root, varsFiles),
  });
  async function move(old: any, args: object) {
    const news = withIgnoredSettings(old, await inputsOf("web", args));
    const { inputs, warnings } = checkContainer(old, news, new StackIdentities());
    const changes = plan(inputs, { ...stateFor(old), settings: old.settings, options: old.options }).map(
      ({ field, effect }) => `${effect} ${field}`,
    );
    return { inputs, changes, warnings: warnings.join("\n") };
  }
  const FEATURES = "var_tun=yes\nvar_fuse=yes\nvar_mknod=1\nvar_mount_fs=nfs";

  for (const defaults of ["", "var_cpu=1\nvar_tags=lab\nvar_tun=no\nvar_disk=1\nvar_mount_fs=cifs"]) {
    const files = { "default.vars": defaults };
    it(`shows no change when its app is dropped, or its features are${defaults && ", with a default.vars"}`, async () => {
      const old = await specFor(at(quickAs("app", "App", "1", FEATURES), "app", files));
      const gone = await move(old, at({}, "app", files));
      assert.deepEqual([gone.changes, (await move(gone.inputs, at({}, "app", files))).changes], [[], []]);
      if (!defaults) assert.deepEqual((await move(old, at(quickAs("app", "App", "2"), "app", files))).changes, []);
      else
        assert.deepEqual((await move(old, at(quickAs("app", "App", "2"), "app", files))).inputs.settings, old.settings);
    });
  }

  it("still follows the user", async () => {
    const old = await specFor(at(quickAs("app", "App", "1", FEATURES), "app"));
    assert.deepEqual((await move(old, { ...at({}, "app"), vars: { fuse: false } })).changes, ["restart fuse"]);
    assert.deepEqual((await move(old, at({}, "app", { "default.vars": "var_ram=4096" }))).changes, ["live ram"]);
  });

  it("does not keep a feature that was switched on by hand", async () => {
    const args = at(quickAs("app", "App", "1", "var_fuse=no"), "app");
    const old = await specFor(args);
    const drifted = { ...old, settings: { ...old.settings, fuse: true, mknod: true } };
    drifted.__helper = { ...old.__helper, beforeDrift: { fuse: false, mknod: false } };
    const { fuse, mknod } = (await specFor(args, drifted)).settings;
    assert.deepEqual([fuse, mknod], [false, false]);
  });

  it("has the bundled scripts of a dropped app, though a refresh has left only their label", async () => {
    const old = storable(await specFor({ app: "jeedom", acceptExternalInstaller: true }));
    const { inputs } = await move(old, at({}, "jeedom"));
    assert.match(JSON.stringify(scriptsToRun(inputs)), /"slug":"jeedom".*"commit":"8386465a/);
    const fork = await move({ ...old, source: "me/apps@12345678" }, at({}, "jeedom"));
    assert.throws(() => scriptsToRun(fork.inputs), { code: 66 });
  });

  it("keeps what its app file said when that file is no longer the app's, until it is renamed", async () => {
    const lines = "var_vlan=20\nvar_pw=hunter22";
    const old = await specFor(at(quickAs("app", "Former", "1"), "app", { "defaults/former.vars": lines }));
    for (const files of [{}, quickAs("app", "Later", "2")]) {
      const { inputs, changes, warnings } = await move(old, at(files, "app", { "defaults/former.vars": lines }));
      assert.deepEqual([changes, inputs.__helper.secrets], [[], [["settings", "pw"]]]);
      assert.match(warnings, /defaults\/former\.vars is no longer read for app.* Rename the file to (app|later)\.vars/);
    }
    const renamed = await move(
      old,
      at(quickAs("app", "Later", "2"), "app", { "defaults/later.vars": "var_pw=hunter22" }),
    );
    assert.deepEqual([renamed.changes, renamed.warnings], [["restart vlan"], ""]);
  });

  describe("and merges alpine-store into store", () => {
    const twin = quickAs("alpine-store", "Alpine-Store", "1", "var_os=alpine\nvar_version=3.23\nvar_tags=");
    const files = { "defaults/alpine-store.vars": "var_vlan=20", "defaults/store.vars": "var_vlan=30" };

    it("keeps its system, and reads its own file, not that of the Debian container", async () => {
      const { inputs } = await move(
        await specFor(at(twin, "alpine-store", files)),
        at(AUTUMN.scripts, "alpine-store", files),
      );
      const { os, version, vlan, disk } = inputs.settings;
      assert.deepEqual([os, version, vlan, disk], ["alpine", "3.23", 20, 2]);
    });

    it("may go to the new slug and back", async () => {
      const first = await specFor(at(twin, "alpine-store"));
      const second = await move(first, { ...at(AUTUMN.scripts, "store"), vars: { os: "alpine" } });
      const third = await move(second.inputs, at(twin, "alpine-store"));
      for (const { changes } of [second, third]) assert.deepEqual(changes, ["none app", "live tags"]);
    });

    it("fits a backup that was made under the old slug", async () => {
      const made = await specFor(at(twin, "alpine-store"));
      const now = await specFor({ ...at(AUTUMN.scripts, "store"), vars: { os: "alpine", version: "3.23" } });
      assert.deepEqual(misfits(markerFor(made, 100, "t0ken"), createdGuest(made).config, now), []);
    });

    it("is another app while the source has both", async () => {
      const both = { ...twin, ...AUTUMN.scripts };
      const { changes } = await move(await specFor(at(both, "alpine-store")), {
        ...at(both, "store"),
        vars: { os: "alpine" },
      });
      assert.equal(changes[0], "refused app");
    });

    it("is followed by a HelperInstall too", async () => {
      const inputs = (args: object) => inputsOf("web", { ...args, ctid: 100 }, { kind: "install" });
      const old = await inputs(at(twin, "alpine-store"));
      const news = withIgnoredSettings(old, await inputs({ ...at(AUTUMN.scripts, "store"), vars: { os: "alpine" } }));
      assert.deepEqual([checkInstall(old, news, true), planGuestInstall(news, { ...old, __state: MEMORY })], [[], []]);
    });
  });

  it("takes a new slug for the same installer as the same app", async () => {
    const old = await specFor(at(quickAs("short", "Thing", "1"), "short"));
    assert.deepEqual((await move(old, at(quickAs("longer-name", "Thing", "2"), "longer-name"))).changes, ["none app"]);
    assert.deepEqual((await move(old, at({}, "other"))).changes, ["refused app"]);
  });

  it("neither gains nor loses the volume of a script", async () => {
    const without = { ...AUTUMN.scripts, "ct/keys.sh": AUTUMN.scripts["ct/keys.sh"].replace(/^ct_attach.*/m, "") };
    for (const [from, to] of [
      [without, AUTUMN.scripts],
      [AUTUMN.scripts, without],
    ])
      assert.deepEqual((await move(await specFor(at(from, "keys")), at(to, "keys"))).changes, []);
  });

  describe("or whose package learns new keys", () => {
    const lines = { "defaults/blocker.vars": "var_cmode=shell\nvar_blocker_resolver=yes" };
    const args = (files = {}) => ({ ...at(AUTUMN.scripts, "blocker", files), acceptExternalInstaller: true });

    it("shows no change for lines that the earlier release ignored, until the user asks", async () => {
      const made = await specFor(args());
      const old = defined({ ...made, __helper: { ...made.__helper, cmode: undefined } });
      const first = await move(old, args(lines));
      assert.deepEqual([first.changes, (await move(first.inputs, args(lines))).changes], [[], []]);
      assert.match(first.warnings, /var_cmode is not applied[^]*vars: \{ cmode: "shell" \}/);
      assert.deepEqual(first.inputs.env, { var_blocker_resolver: "yes" });
      const asked = await move(first.inputs, { ...args(lines), vars: { cmode: "shell" } });
      assert.ok(asked.changes.includes("restart options:cmode"));
    });

    it("moves cmode between `options` and `vars` without a restart, and lets `options` win", async () => {
      const old = await specFor({ options: { cmode: "shell" } });
      assert.deepEqual((await move(old, { vars: { cmode: "shell" } })).changes, ["none cmode"]);
      assert.deepEqual((await move(old, { options: { cmode: "shell" }, vars: { cmode: "tty" } })).changes, []);
    });
  });
});
