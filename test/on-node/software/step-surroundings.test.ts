import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";

describe("what a step of an unprivileged container finds", () => {
  const web = new Resource("web");
  const inside = (script: string) => lab.inGuest(web.ctid, script);
  const run = (script: string, more = {}) => web.up({ steps: [{ name: "step", run: script, ...more }] });

  before(lab.reset);

  it("root's login environment, and nothing of ours in it", async () => {
    await run("env >/root/saved");
    const saved = inside("sort /root/saved");
    assert.match(saved, /^HOME=\/root$[^]*^LOGNAME=root$[^]*^SHELL=\/bin\/bash$[^]*^USER=root$/m);
    assert.doesNotMatch(saved, /helper|BASH_/i);
  });

  it("/dev/stderr and /dev/stdout, open to every user", async () => {
    await run("echo one >/dev/stderr\nrunuser -u nobody -- sh -c 'echo two >/dev/stdout'");
    assert.match(lab.onNode("cat /var/log/helper-container/test/dev/web/install.log"), /^one\ntwo$/m);
  });

  it("an end at its time limit, also for a daemon that left its session and its environment", async () => {
    const script = "(setsid env -i sleep 900 &)\nsleep 901";
    assert.equal((await errorOf(run(script, { timeoutSeconds: 3 }))).code, 124);
    await lab.eventually(() => inside("pgrep -f 'sleep 90[01]'; true") === "");
  });
});
