import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import * as pulumi from "@pulumi/pulumi";
import { HelperContainer } from "pulumi-helper-container";
import { createProject } from "../../support/engine";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS, Resource, Run } from "../../support/provider";
import { CLI } from "../../unit/settings/project";

const SERVED = { app: "served", source: FIXTURE_APPS };

describe("what is read inside a container", () => {
  beforeEach(lab.reset);

  it("brings one app's generated password to another container as a secret, and to `credentials`", async () => {
    const program = () => {
      const app = new HelperContainer("app", {
        ...SERVED,
        capture: { password: "sed 's/^Password: //' served.creds" },
      });
      const env = { VALUE: pulumi.interpolate`${app.captured.password}` };
      new HelperContainer("client", { steps: [{ name: "store", run: 'echo "$VALUE" | tee /root/got', env }] });
      return { password: app.captured.password, version: app.appVersion };
    };
    const project = await createProject({ program });
    const texts = [(await project.preview()).text];
    const { outputs, text } = await project.up();
    const password = lab.inGuest(100, "cut -d ' ' -f 2 /root/served.creds");
    assert.deepEqual([outputs, lab.inGuest(101, "cat /root/got")], [{ password, version: "1.0" }, password]);
    texts.push(
      text,
      (await project.refresh({ expectNoChanges: true })).text,
      (await project.up({ expectNoChanges: true })).text,
    );

    const env = { ...process.env, ...project.stack.workspace.envVars, HELPER_DEBUG: "1" };
    const credentials = (name: string) =>
      spawnSync(process.execPath, [CLI, "credentials", name], { cwd: project.dir, env, encoding: "utf8" });
    const shown = credentials("app");
    assert.equal(shown.stdout, `--- /root/served.creds ---\nPassword: ${password}\n`);
    assert.deepEqual([credentials("100").stdout, credentials("client").status], [shown.stdout, 66]);
    assert.match(credentials("ap").stderr, /one of: app, client/);
    for (const seen of [...texts, shown.stderr, await project.stateText()]) assert.ok(!seen.includes(password), seen);
    assert.equal(lab.onNode(`grep -rlF ${password} /var/log /tmp /root /etc/pve; true`), "");
  });

  it("is captured again after a step or a change of its script, and never in a refresh", async () => {
    const web = new Resource("web");
    const capture = { runs: "echo run >>/root/runs; wc -l </root/runs", text: `printf 'it'"'"'s $HOME\\n é \\n\\n'` };
    assert.deepEqual((await web.up({ capture })).captured, { runs: "1", text: "it's $HOME\n é " });
    await web.refresh();
    assert.equal((await web.up({ capture, swap: 0 })).captured.runs, "1");
    const steps = [{ name: "nothing", run: "true" }];
    assert.equal((await web.up({ capture, steps, started: false })).captured.runs, "2");
    assert.deepEqual((await web.up({ capture: { runs: capture.runs }, steps, started: false })).captured, {
      runs: "2",
    });
    assert.deepEqual((await web.up({ capture: { runs: "cat runs" }, steps, started: false })).captured, {
      runs: "run\nrun",
    });
    assert.equal(lab.isRunning(100), false);
  });

  it("is a clear error where it is too long, no text, or fails, and is owed until it works", async () => {
    const web = new Resource("web");
    const bytes = (count: number) => `head -c ${count} /dev/zero | tr '\\0' x`;
    assert.equal((await web.up({ capture: { big: bytes(65536) } })).captured.big.length, 65536);
    for (const [big, code, message] of [
      [bytes(65537), 2, /capture "big" printed more than 64 KB/],
      ["printf '\\377'", 2, /not text[^]*base64/],
      ["echo marked-$((6 * 7)) | tee /dev/stderr; cat /root/later", 1, /\[secret\]\ncat: \/root\/later: No such file/],
    ] as const) {
      const error = await errorOf(web.up({ capture: { big } }));
      assert.match(error.message, message);
      assert.deepEqual([error.code, /marked-42|xxxx/.test(error.message)], [code, false]);
    }
    const capture = { big: "cat /root/later" };
    await errorOf(web.up({ capture }));
    lab.inGuest(100, "echo there >/root/later");
    assert.deepEqual((await web.up({ capture })).captured, { big: "there" });
  });

  it("gives the app's version, which preview compares with the program's, and a refresh reads for many at once", async () => {
    const [app, other] = [new Resource("app"), new Resource("other")];
    assert.equal((await app.up({ ...SERVED, vars: { appversion: "1.0" }, update: "1.0" })).appVersion, "1.0");
    await other.up(SERVED);
    await app.preview({ ...SERVED, vars: { appversion: "2.0" }, update: "1.0" });
    assert.match(app.text, /warning: The new `appversion` takes effect at the next update/);
    const raised = { ...SERVED, vars: { appversion: "2.0" }, update: "2.0" };
    await app.preview(raised);
    assert.match(app.text, /^info: \S+ \[live\]: an update is due\. This runs the app's updater from 1\.0 to 2\.0\.$/m);
    assert.equal((await app.up(raised)).appVersion, "2.0");

    lab.inGuest(101, "echo 1.5 >/root/.served");
    lab.clearLogs();
    const run = new Run();
    const states = await Promise.all([app.refresh(run), other.refresh(run)]);
    assert.deepEqual(
      [states.map(({ appVersion }) => appVersion), lab.sshSessions().length, lab.calls()],
      [["2.0", "1.5"], 2, []],
    );
    lab.pct("stop", 101);
    assert.equal((await other.refresh()).appVersion, "1.5");
  });
});
