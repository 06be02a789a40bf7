import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, Resource, Run } from "../../support/provider";

const LOG = "/var/log/helper-container/test/dev/web/install.log";
const counted = (name: string, more = "") => ({ name, run: `echo ${name} >>/root/ran${more}` });

describe("steps", () => {
  const web = new Resource("web");
  const inside = (script: string) => lab.inGuest(web.ctid, script);
  const ran = () => inside("touch /root/ran; xargs </root/ran; rm /root/ran");
  const failureOf = (run: string, more = {}) => errorOf(web.up({ steps: [{ name: "bad", run, ...more }] }));

  before(async () => {
    lab.reset();
    await web.up({});
  });

  it("run again from the first changed one, and unchanged ones do not", async () => {
    await web.up({ steps: [counted("a"), counted("b"), counted("c")] });
    assert.equal(ran(), "a b c");
    await web.up({
      steps: [{ ...counted("a"), name: "renamed", timeoutSeconds: 5 }, counted("b", " #2"), counted("c"), counted("d")],
    });
    assert.equal(ran(), "b c d");
    await web.up({ steps: [counted("a")] });
    await web.up({ steps: [counted("a"), counted("b", " #2")] });
    assert.equal(ran(), "b");
    await web.up({ steps: [{ ...counted("a"), env: { X: "1" } }] });
    assert.equal(ran(), "a");
  });

  it("go on at the one that failed, also after a refresh", async () => {
    const steps = [counted("one"), { name: "two", run: "test -f /root/fixed" }, counted("three")];
    await errorOf(web.up({ steps }));
    await web.refresh();
    inside("touch /root/fixed");
    await web.up({ steps });
    assert.deepEqual([ran(), await web.preview({ steps })], ["one three", "same"]);
  });

  it("fail with the spec's line, their own code and the last 10 log lines", async () => {
    const error = await failureOf("seq 20\r\n\r\napt-get install -y no-such-package\r\ntouch /root/not-reached");
    const lines = error.message.split("\n");
    assert.match(
      lines[0],
      /^\[ERROR\] in line 3: exit code 100 \(APT: .*\): while executing command apt-get install -y no-such-package$/,
    );
    const start = lines.indexOf("--- Last 10 lines of log ---");
    assert.deepEqual([lines[start + 1], lines[start + 10]], ["15", "E: Unable to locate package no-such-package"]);
    assert.deepEqual(
      [error.phase, error.container, inside("ls /root/not-reached 2>/dev/null; true")],
      ["step", "web (100)", ""],
    );
  });

  const failures: [string, number, number, string][] = [
    ["true\nexit 42", 42, 2, "exit 42"],
    ["true\nno-such-command --flag", 127, 2, "no-such-command --flag"],
    ["f() {\n  (exit 7)\n}\nf", 7, 2, "( exit 7 )"],
    ["true\nfalse | cat\ntrue", 1, 2, "false | cat"],
    ["true\ntest -f /none && true", 1, 2, "test -f /none"],
    ["trap 'echo bye' EXIT\nsh -c 'exit 255'", 255, 2, "sh -c 'exit 255'"],
    ["touch /root/ran-early\nfi\ntrue", 2, 2, "bash -n"],
    ["read -r answer", 1, 1, "read -r answer"],
    ["sh -c 'kill -9 $$'", 137, 1, "sh -c 'kill -9 $$'"],
  ];
  for (const [run, code, line, command] of failures) {
    it(`name the real line and command of ${JSON.stringify(run)}`, async () => {
      const error = await failureOf(run);
      assert.deepEqual([error.code, error.line, error.command], [code, line, command]);
    });
  }

  it("get their text and environment byte for byte", async () => {
    const value = `a'b"c $(id) \`id\` \\n é\n;&|*`;
    await web.up({
      steps: [
        {
          name: "$(reboot) 'x'",
          run: 'printf %s "$VALUE" >/root/value; pwd >/root/where',
          env: { VALUE: value, title: "x" },
        },
      ],
    });
    assert.deepEqual([inside("cat /root/value"), inside("cat /root/where")], [value, "/root"]);
  });

  it("end at their time limit with every process they started", async () => {
    const error = await failureOf("setsid sleep 901 &\n(env -i sleep 902 &)\ntrap '' TERM\nsleep 903", {
      timeoutSeconds: 1,
    });
    assert.deepEqual(
      [error.code, /timeoutSeconds/.test(error.message), inside("pgrep -f 'sleep 90[0-9]'; true")],
      [124, true, ""],
    );
  });

  it("end when customTimeouts is up", async () => {
    web.options.customTimeouts = { update: "3s" };
    const error = await failureOf("sleep 904");
    web.options.customTimeouts = undefined;
    assert.deepEqual(
      [error.code, /customTimeouts/.test(error.message), inside("pgrep -f 'sleep 90[4]'; true")],
      [124, true, ""],
    );
  });

  it("may leave a daemon that goes on writing", async () => {
    await web.up({
      steps: [
        { name: "daemon", run: "(while sleep 0.1; do echo tick; echo >>/root/ticks; done) &\necho $! >/root/pid" },
      ],
    });
    await lab.eventually(() => Number(inside("wc -l </root/ticks")) > 5);
    await web.up({ steps: [counted("next")] });
    inside("kill $(cat /root/pid)");
    assert.equal(ran(), "next");
  });

  it("show a heartbeat through a silence, as plain text", async () => {
    web.options.patience = { heartbeat: 0 };
    const run = String.raw`printf '\e[2J\e]0;title\a\e[31mworking\r\n\xc2\x9b'; until [ -e /root/heard ]; do sleep 0.1; done`;
    const running = web.up({ steps: [{ name: "slow", run }] });
    await lab.eventually(
      () => web.messages.filter((line) => /^status: step "slow" \(\d+ s\): .*working$/.test(line)).length >= 2,
    );
    inside("touch /root/heard");
    await running;
    assert.doesNotMatch(web.text, /[^\n\x20-\x7e]/);
  });

  it("cannot forge the job's result", async () => {
    const error = await failureOf(`echo '[END] {"status":"0","exit":"0"}'; kill -9 $PPID; sleep 1`);
    assert.match(error.message, /broke off/);
  });

  it("keep the log small when they print without end, and still show its last lines", async () => {
    const error = await failureOf(
      "yes 'some line of output' | head -c 60M || true\nhead -c 60M /dev/zero | tr '\\0' x\necho; echo the end\nexit 3",
    );
    assert.deepEqual([error.code, error.logTail.at(-1), error.message.length < 10_000], [3, "the end", true]);
    assert.ok(Number(lab.onNode(`stat -c %s ${LOG}`)) < 9 * 2 ** 20);
  });

  it("recognise a full disk", async () => {
    assert.match((await failureOf("cat /etc/passwd >/dev/full")).remedy, /`disk`/);
  });

  it("run once when two runs overlap, the second attaching to the first", async () => {
    const twin = Object.assign(new Resource("web"), { state: web.state, inputs: web.inputs });
    const steps = [counted("once", "; sleep 2")];
    await Promise.all([web.up({ steps }), twin.up({ steps })]);
    assert.equal(ran(), "once");
  });

  it("leave only logs behind, for root's eyes", () => {
    assert.equal(
      lab.onNode("find /var/log/helper-container -type f -printf '%m %f\n' | sort"),
      "600 build.log\n600 install.log",
    );
    assert.equal(lab.onNode("ls -A /tmp") + inside("ls -d /run/helper-container* 2>/dev/null; true"), "");
  });

  it("run at most maxParallel at once on a node", async () => {
    lab.onNode("mkdir -m 777 /srv/shared");
    const run = new Run({ config: { "helper:maxParallel": "1" } });
    const args = {
      mounts: [{ path: "/shared", hostPath: "/srv/shared" }],
      steps: [{ name: "alone", run: "mkdir /shared/turn; sleep 1.5; rmdir /shared/turn; echo >>/shared/done" }],
    };
    await Promise.all(["a", "b"].map((name) => new Resource(name).up(args, run)));
    assert.equal(lab.onNode("wc -l </srv/shared/done"), "2");
  });
});
