import assert from "node:assert/strict";
import { HelperContainer } from "../../../provider";
import { AppRunner } from "../../support/app-tasks";
import { createProject } from "../../support/engine";
import { fixture, fixtureFiles } from "../../support/fake-github";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";
import { AUTUMN, changed, folderWith } from "../../support/sources";

const source = { dir: fixture("apps-autumn/scripts") };
const BLOCKER = { acceptExternalInstaller: true, env: { var_blocker_resolver: "no" } };
const withCore = (changes) => ({ ...source, coreDir: folderWith(process.env.LAB_DIR!, changed(AUTUMN.core, changes)) });

describe("an engine with autumn's habits", () => {
  const CTID = 300;
  const inside = (script) => lab.inGuest(CTID, script);
  const apps = new AppRunner(CTID, source);
  const updates = () => inside("grep -c updated /root/blocker || true");

  before(async () => {
    lab.reset();
    lab.createContainer(CTID);
    lab.pct("start", CTID);
    await lab.addressOf(CTID);
  });
  beforeEach(async () => {
    inside("rm -rf /root/* /usr/bin/update");
    const { status, log } = await apps.install("blocker", BLOCKER);
    assert.equal(status, 0, log);
  });

  for (const [how, menu] of Object.entries({
    "from a function of its own": AUTUMN.core["ui/menu.func"],
    "in a subshell": "start() { (update_script); }",
    "in a pipe": "start() { update_script | cat; }",
    "as a condition": "start() { update_script || exit; }",
    "with words of ours in its text": "start() { local helper_url=x; update_script; }",
  })) {
    it(`tells a good update from a bad one when it reaches update_script ${how}`, async () => {
      const runner = new AppRunner(CTID, withCore({ "ui/menu.func": menu }));
      const good = await runner.update("blocker");
      assert.deepEqual([good.status, updates()], [0, "1"], good.log);
      inside("rm /root/blocker");
      assert.equal((await runner.update("blocker")).status, 233);
      assert.equal(inside("ls /root | grep -c built || true"), "0");
    });
  }

  it("updates with a library that has nothing but start", async () => {
    const small = "variables() { :; }\ncatch_errors() { :; }\nstart() { update_script; }";
    const { status, log } = await new AppRunner(CTID, withCore({ "core/build.func": small })).update("blocker");
    assert.deepEqual([status, updates()], [0, "1"], log);
  });

  it("watches an updater that the library defines", async () => {
    const files = fixtureFiles("apps-misc");
    const dir = folderWith(process.env.LAB_DIR!, {
      ...files,
      "ct/quick.sh": files["ct/quick.sh"].replace("function update_script", "function unused"),
      "misc/build.func": `${files["misc/build.func"]}\nupdate_script() { echo updated >>/root/blocker; }`,
    });
    const { status, log } = await new AppRunner(CTID, { dir }).update("quick");
    assert.deepEqual([status, updates()], [0, "1"], log);
  });

  it("names the line of a failed updater", async () => {
    inside("touch /root/fail-update");
    const { status, line, command } = await apps.update("blocker");
    assert.deepEqual([status, line, command], [7, "15", 'sh -c "test ! -e /root/fail-update || exit 7"']);
  });

  it("does not blame the updater for what the library fails at afterwards", async () => {
    inside("touch /root/fail-afterwards");
    const { status, log } = await apps.update("blocker");
    assert.deepEqual([status, updates()], [0, "1"]);
    assert.match(log, /could not be written[^]*\[WARN\] The updater had ended/);
  });

  it("keeps the update command pinned after an install, an update, a failed one and its own run", async () => {
    inside("update");
    await apps.update("blocker");
    inside("update; touch /root/fail-update");
    await apps.update("blocker");
    inside("! update; rm /root/fail-update; update");
    assert.deepEqual([updates(), inside("ls /root")], ["4", "blocker\nwebsite-status"]);
  });

  it("refuses the website without looking it up", async () => {
    await apps.update("blocker");
    // curl's own status for a name that does not resolve is 6.
    assert.equal(inside("cat /root/website-status"), "7");
  });

  it("takes consent from acceptExternalInstaller alone", async () => {
    const others = { answers: { Run: "y" }, env: { var_external_installer: "yes" } };
    await assert.rejects(apps.install("blocker", others), { code: 10, message: /acceptExternalInstaller/ });
    const header = AUTUMN.scripts["ct/blocker.sh"].replace("  echo updated", "  confirm_external_installer a b\n$&");
    const dir = folderWith(process.env.LAB_DIR!, { ...AUTUMN.scripts, "ct/blocker.sh": header });
    const runner = new AppRunner(CTID, { dir, coreDir: fixture("apps-autumn/core") });
    assert.deepEqual([(await runner.update("blocker", others)).status, updates()], [10, "0"]);
    assert.deepEqual([(await runner.update("blocker", BLOCKER)).status, updates()], [0, "1"]);
  });
});

describe("a resource under that engine", () => {
  beforeEach(lab.reset);

  it("keeps a good update under rollback, and runs nothing where an assumption is broken", async () => {
    const resource = new Resource("dns");
    const args = { app: "blocker", source, ...BLOCKER, onUpdateFailure: "rollback" as const };
    const { ctid } = await resource.up(args);
    await resource.up({ ...args, update: 1 });
    assert.equal(lab.inGuest(ctid, "cat /root/blocker"), "resolver no, token none\nupdated");

    lab.clearLogs();
    const newer = withCore({ "ui/menu.func": "start() { touch /root/ran; run_updater; }" });
    const error = await errorOf(resource.up({ ...args, source: newer, update: 2 }));
    assert.match(error.message, /This package is older than the pin .* leads to update_script/);
    assert.deepEqual(lab.calls(/^pct (snapshot|rollback|stop)/), []);
    assert.equal(lab.inGuest(ctid, "ls /root; tail -n 1 /root/blocker"), "blocker\nwebsite-status\nupdated");

    const noInstalls = { ...args, source: withCore({ "lxc/install.func": undefined, "lxc/setup.func": ":" }) };
    const replace = resource.up({ ...noInstalls, update: 1, vars: { unprivileged: false }, allowReplace: true });
    assert.match((await errorOf(replace)).message, /older than the pin/);
    assert.equal(lab.inGuest(ctid, "tail -n 1 /root/blocker"), "updated");
  });

  it("attaches the volume that a script names, and runs its commands inside", async () => {
    const resource = new Resource("keys");
    const { ctid } = await resource.up({ app: "keys", source });
    assert.match(lab.config(ctid).mp0, /mp=\/opt\/keys-data.*size=1G/);
    assert.equal(lab.inGuest(ctid, "mountpoint -q /opt/keys-data && cat /opt/keys-data/filled"), "data");
    assert.match(resource.text, new RegExp(`pct exec ${ctid} -- keys link`));
  });

  it("gives a script its own variables and the console mode from the app's file, and keeps a token secret", async () => {
    const project = await createProject({
      files: { "defaults/blocker.vars": "var_blocker_resolver=yes\nvar_blocker_token=s3cr3t#1\nvar_cmode=shell\n" },
      program: () => ({
        ctid: new HelperContainer("dns", { app: "blocker", source, acceptExternalInstaller: true, strict: true }).ctid,
      }),
    });
    const { outputs, text } = await project.up();
    const ctid = outputs.ctid as number;
    assert.equal(lab.inGuest(ctid, "cat /root/blocker"), "resolver yes, token s3cr3t#1");
    assert.equal(lab.config(ctid).cmode, "shell");
    assert.doesNotMatch(text + (await project.stateText()), /s3cr3t|may ask/);

    project.writeFiles({
      "defaults/blocker.vars": "var_blocker_resolver=no\nvar_blocker_token=x1y2z3\nvar_cmode=shell\n",
    });
    assert.deepEqual((await project.up()).changes, { same: 2 });
    project.writeFiles({ "defaults/blocker.vars": "var_cmode=console\n" });
    await project.up();
    assert.deepEqual([lab.config(ctid).cmode, lab.pending(ctid)], ["console", {}]);
  });
});
