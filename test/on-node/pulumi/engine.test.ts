import assert from "node:assert/strict";
import fs from "node:fs";
import * as pulumi from "@pulumi/pulumi";
import { HelperContainer, type HelperContainerArgs } from "pulumi-helper-container";
import { createProject, failure, hasLanguageHost } from "../../support/engine";
import * as lab from "../../support/lab";

const one =
  (args: HelperContainerArgs, opts?: pulumi.CustomResourceOptions, name = "web") =>
  () => ({
    ctid: new HelperContainer(name, args, opts).ctid,
  });
const STOPPED = { started: false };

describe("under the real engine", () => {
  beforeEach(lab.reset);

  it("brings the example stack up, changes nothing the second time, and destroys it", async () => {
    const project = await createProject({ program: "stacks/example/index.ts", copy: "stacks/example" });
    if (hasLanguageHost) await project.cli("up", "--yes");
    const { outputs } = await project.up();
    assert.equal(await (await fetch(String(outputs.url))).text(), "Hello from content\n");
    assert.deepEqual([lab.config(100).memory, lab.config(101).memory, lab.config(101).cores], ["512", "768", "2"]);

    project.writeFiles({ "default.vars": `\r\n\r\n${fs.readFileSync(`${project.dir}/default.vars`)}` });
    lab.clearLogs();
    assert.deepEqual([(await project.up()).changes, lab.sshConnections()], [{ same: 3 }, []]);
    assert.deepEqual(
      [(await project.refresh()).changes, lab.sshConnections().length, lab.calls()],
      [{ same: 3 }, 1, []],
    );
    await project.destroy();
    assert.deepEqual([lab.guests(), lab.volumes()], [[], []]);
  });

  it("keeps a failed install in the state, says why once, and goes on at the next up", async () => {
    const debugLog = `${process.env.LAB_DIR}/debug.log`;
    const steps = [
      { name: "first", run: "echo x >>/root/ran" },
      { name: "second", run: "echo looking\ntest -f /root/fixed || exit 42" },
    ];
    const project = await createProject({ program: one({ steps }), env: { DEBUG_LOGFILE: debugLog } });
    const text = await failure(project.up());
    assert.match(
      text,
      /\[ERROR\] in line 2: exit code 42 \(Unknown error\): while executing command exit 42[^]*--- Last 10 lines of log ---\s+looking/,
    );
    assert.doesNotMatch(text, /\n\s+at .*:\d+:\d+/);
    assert.match(fs.readFileSync(debugLog, "utf8"), /Exit Code : 42 .*\nLine {6}: 2\nCommand {3}: exit 42/);
    lab.inGuest(100, "touch /root/fixed");
    assert.deepEqual([(await project.up()).outputs.ctid, lab.inGuest(100, "cat /root/ran")], [100, "x"]);
  });

  it("shows drift as changed lines with their effect, and refuses a smaller disk in preview", async () => {
    const project = await createProject({ program: one(STOPPED) });
    await project.up();
    lab.pct("set", 100, "--memory", 8192);
    await project.refresh();
    assert.match(
      (await project.preview()).text,
      /(?=[^]*~ ram *: 8192 => 1024)[^]*\[live\]: `ram` changes from 8192 to 1024/,
    );
    await project.up();
    assert.equal(lab.config(100).memory, "1024");

    project.program = one({ ...STOPPED, vars: { disk: 4 } });
    lab.pct("resize", 100, "rootfs", "9G");
    await project.up({ refresh: true }).then(
      () => assert.fail("was not refused"),
      ({ message }) => assert.match(message, /\[refused\]: `disk` would change from 9 to 4/),
    );
    lab.pct("destroy", 100);
    await project.refresh();
    assert.deepEqual(await project.resources(), []);
  });

  it("follows aliases, ignoreChanges, protect, replacement and retainOnDelete", async () => {
    const project = await createProject({ program: one(STOPPED) });
    await project.up();
    lab.pct("set", 100, "--memory", 8192);
    const options = { aliases: [{ name: "web" }], ignoreChanges: ["vars.ram"] };
    project.program = one({ ...STOPPED, vars: { ram: 512 } }, { ...options, protect: true }, "site");
    await project.up();
    assert.match(lab.config(100).description, / resource=site /);
    assert.deepEqual(
      [lab.config(100).hostname, lab.config(100).memory, lab.calls(/^pct create/).length],
      ["site", "8192", 1],
    );
    assert.match(await failure(project.destroy()), /protected/);

    project.program = one(STOPPED, options, "site");
    await project.up();
    project.program = one({ ...STOPPED, allowReplace: true, vars: { version: "99" } }, {}, "site");
    assert.match(await failure(project.up()), /exit code 225/);
    assert.deepEqual(lab.calls(/^pct destroy/), []);
    project.program = one({ ...STOPPED, allowReplace: true, vars: { ctid: 100, unprivileged: false } }, {}, "site");
    assert.equal((await project.up()).changes.replace, 1);
    assert.deepEqual([lab.guests(), lab.config(100).unprivileged], [[100], undefined]);

    project.program = one({ ...STOPPED, vars: { unprivileged: false } }, { retainOnDelete: true }, "site");
    await project.up();
    await project.destroy();
    assert.deepEqual([lab.guests(), await project.resources()], [[100], []]);
  });

  it("takes a rotated key for no change, and says how refresh and destroy get it", async () => {
    const project = await createProject({ program: one(STOPPED) });
    await project.up();
    const key = lab.onNode(
      "ssh-keygen -qt ed25519 -N '' -f /tmp/new && cat /tmp/new.pub >/root/.ssh/authorized_keys && cat /tmp/new",
    );
    await project.setConfig({ "helper:privateKey": { secret: `${key}\n` } });
    assert.match(await failure(project.refresh()), /exit code 77[^]*--run-program/);
    assert.deepEqual((await project.up()).changes, { same: 2 });
    await project.destroy();
    assert.deepEqual(lab.guests(), []);
  });
});
