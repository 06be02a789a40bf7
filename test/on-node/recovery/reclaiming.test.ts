import assert from "node:assert/strict";
import { HelperContainer } from "pulumi-helper-container";
import { createProject, failure } from "../../support/engine";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

const APP = { app: "quick", source, steps: [{ name: "count", run: "echo x >>/root/steps" }] };
const withWord = (name: string, word: string) => new Resource(name, { env: { HELPER_RECLAIM: word } });

describe("whose container it is", () => {
  beforeEach(lab.reset);

  it("a new stack under a renamed one's name neither takes nor deletes its container", async () => {
    const project = await createProject({ program: () => void new HelperContainer("web", { started: false }) });
    await project.up();
    const config = await project.stack.getAllConfig();
    await project.cli("stack", "rename", "prod", "--stack", "dev");
    await project.cli("stack", "init", "dev");
    await project.stack.setAllConfig(config);
    const before = lab.configText(100);
    assert.match(await failure(project.up()), /exit code 206[^]*stack rename[^]*HELPER_RECLAIM=100 pulumi up/);
    await project.destroy();
    assert.deepEqual([lab.guests(), lab.configText(100)], [[100], before]);
  });

  it("a container whose first up failed, or that was adopted, may be in another state too", async () => {
    await errorOf(new Resource("web").up({ steps: [{ name: "bad", run: "false" }] }));
    assert.equal((await errorOf(new Resource("web").up({}))).code, 206);
    lab.createContainer(105);
    const adoption = { adopt: true, vars: { ctid: 105 } };
    await new Resource("old").up(adoption);
    assert.equal((await errorOf(new Resource("old").up(adoption))).code, 206);
    assert.equal((await withWord("old", "105").up(adoption)).ctid, 105);
  });

  it("comes back on the user's word as an ordinary container, with nothing run twice", async () => {
    lab.onNode("echo 'echo hook >>/root/hooks' >/root/hook.sh");
    const args = { ...APP, vars: { postInstall: "/root/hook.sh" } };
    const { __state } = await new Resource("web").up(args);
    const before = lab.configText(100);
    assert.equal((await errorOf(withWord("web", "101").up(args))).code, 206);
    assert.equal((await errorOf(withWord("web", "yes").up(args))).code, 2);
    assert.match((await errorOf(withWord("web", "100").up({ ...args, app: "hello" }))).message, /has the app quick/);

    const web = withWord("web", "all");
    const state = await web.up(args);
    assert.deepEqual([lab.configText(100), state.adopt, state.__state], [before, undefined, __state]);
    assert.deepEqual(
      [lab.inGuest(100, "cat /root/install-count /root/steps"), lab.onNode("cat /root/hooks")],
      ["installed\nx", "hook"],
    );
    await web.refresh();
    assert.equal(await web.preview(args), "same");

    lab.inGuest(100, "rm -r /var/lib/helper-container/*/app");
    await withWord("web", "100").up(args);
    assert.equal(lab.inGuest(100, "cat /root/install-count"), "installed");
  });

  it("is rebuilt only once a preview has said so, if its installer never finished", async () => {
    const args = { app: "broken", source, env: { FIXED: "1" } };
    await errorOf(new Resource("app").up({ ...args, env: {} }));
    const app = withWord("app", "100");
    assert.match((await errorOf(app.up(args))).message, /never finished[^]*installedByHand/);
    assert.equal(lab.volumes().length, 1);
    await app.up(args);
    assert.equal(lab.volumes().length, 2);
  });

  it("is taken back under retainOnDelete", async () => {
    const program = () => ({ ctid: new HelperContainer("web", { started: false }, { retainOnDelete: true }).ctid });
    const project = await createProject({ program });
    await project.up();
    await project.destroy();
    assert.deepEqual([(await project.up()).outputs.ctid, lab.guests()], [100, [100]]);
  });

  it("restored under another ID, it is named, and no empty twin is made", async () => {
    const web = new Resource("web");
    await web.up(APP);
    lab.onNode("vzdump 100 --storage local");
    lab.pct("destroy", 100, "--force");
    lab.pct("restore", 150, lab.backups()[0].volid, "--storage", "local-lvm");
    for (const operation of [() => web.refresh(), () => web.up({ ...APP, vars: { cpu: 2 } })])
      assert.match(
        (await errorOf(operation())).message,
        /container 150 was restored[^]*HELPER_RECLAIM=150 pulumi up --refresh/,
      );
    assert.deepEqual(lab.guests(), [150]);

    web.options.env = { HELPER_RECLAIM: "150" };
    await web.refresh();
    await web.up(APP);
    assert.deepEqual(
      [web.ctid, lab.guests(), lab.inGuest(150, "cat /root/install-count /root/steps")],
      [150, [150], "installed\nx"],
    );
    web.options.env = {};
    await web.destroy();
    assert.deepEqual(lab.guests(), []);
  });

  it("is not replaced because a step failed under replaceOnChanges", async () => {
    const steps = [{ name: "check", run: "test -e /root/fixed" }];
    const replaceOnChanges = ["*"];
    const project = await createProject({
      program: () => void new HelperContainer("web", { steps }, { replaceOnChanges }),
    });
    assert.match((await project.preview()).text, /`replaceOnChanges` has no effect/);
    assert.match(await failure(project.up()), /`replaceOnChanges` has no effect/);
    const direct = project.program;
    project.program = () =>
      void new HelperContainer(
        "web",
        { steps },
        { transforms: [({ props, opts }) => ({ props, opts: { ...opts, replaceOnChanges } })] },
      );
    assert.match(await failure(project.up()), /wants to replace this container/);
    project.program = direct;
    lab.inGuest(100, "touch /root/fixed");
    assert.deepEqual([(await project.up()).changes.update, lab.calls(/^pct create/).length], [1, 1]);
  });
});
