import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { mock } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { promisify } from "node:util";
import fc from "fast-check";
import { secrets } from "../../../provider/errors";
import { command, quote } from "../../../provider/ssh";
import { failureOf, HOST_KEY, LABEL, useLoopback, USER_KEY } from "./loopback-server";

describe("an SSH connection", () => {
  const lab = useLoopback();
  const appears = async (file: string) => {
    while (!existsSync(file)) await nextTurn();
  };
  // Waits for as long as the test's folder is there.
  const linger = () => `while [ -d ${quote(lab.home)} ]; do sleep 0.05; done`;

  describe("running scripts", () => {
    it("gives back both streams and the status, and sends the script in no command line", async () => {
      const server = await lab.serve();
      const result = await lab.connect(server).run("printf 'süß ✓'; echo careful >&2; exit 255", LABEL);
      assert.deepEqual(result, { status: 255, stdout: "süß ✓", stderr: "careful\n" });
      assert.doesNotMatch(server.commandLines.join(), /careful/);
    });

    it("runs them in a known setting, whatever the login set", async () => {
      const server = await lab.serve({ profile: "umask 077; cd /tmp; export LC_ALL=POSIX" });
      const script = 'echo "$LINENO $# $LC_ALL $(umask) $PWD ${BASH_VERSION:+bash} [$(cat)]"\necho "$PATH"';
      const [setting, path] = (await lab.connect(server).run(script, LABEL)).stdout.split("\n");
      assert.equal(setting, "1 0 C.UTF-8 0022 / bash []");
      assert.ok(["/usr/sbin", "/sbin"].every((folder) => path.split(":").includes(folder)));
    });

    it("keeps bash's own rules for set -e, traps, exec and syntax errors", async () => {
      const shell = lab.connect(await lab.serve());
      const cases = [
        ["set -e; false; echo no", 1, ""],
        ["trap 'echo bye' EXIT; exit 3", 3, "bye\n"],
        ["exec echo replaced", 0, "replaced\n"],
        ["#!/bin/bash\necho yes # comment", 0, "yes\n"],
        ["exec >/dev/null 2>&1; exit 4", 4, ""],
        ["kill -TERM $BASHPID", 143, ""],
        ["if then", 2, ""],
        ["", 0, ""],
      ] as const;
      for (const [script, status, stdout] of cases) {
        const result = await shell.run(script, LABEL);
        assert.deepEqual([script, result.status, result.stdout], [script, status, stdout]);
      }
    });

    it("leaves out what the login prints", async () => {
      const profile = "printf 'Welcome!'; echo 'you have mail' >&2; trap 'echo goodbye' EXIT";
      const result = await lab.connect(await lab.serve({ profile })).run("echo '{}'", LABEL);
      assert.deepEqual(result, { status: 0, stdout: "{}\n", stderr: "" });
    });

    for (const [part, profile] of [
      ["start", "read -r first_line"],
      ["end", 'bash() { head -n 3 | command bash "$@"; }'],
    ]) {
      it(`runs nothing of a script that lost its ${part}`, async () => {
        const touched = join(lab.home, "touched");
        const run = lab.connect(await lab.serve({ profile })).run(`true\ntouch ${quote(touched)}\ntrue\ntrue`, LABEL);
        assert.match((await failureOf(run, 76)).message, /did not arrive whole/);
        assert.equal(existsSync(touched), false);
      });
    }

    it("carries 2 MB each way", async () => {
      const text = `${"é$ x\n".repeat(1000)}'`.repeat(350);
      const { stdout } = await lab.connect(await lab.serve()).run(`printf %s ${quote(text)}`, LABEL);
      assert.ok(stdout === text);
    });

    it("passes any text as one word", async () => {
      const unit = fc.oneof(fc.constantFrom(..."'\"\\$`!*?~#&|;<>(){}[] \t\n\r-=%"), fc.string({ unit: "grapheme" }));
      const words = fc.sample(fc.string({ unit }), { seed: 7, numRuns: 500 });
      const { stdout } = await lab.connect(await lab.serve()).run(command("printf", "%s\\0", ...words), LABEL);
      assert.deepEqual(stdout.split("\0").slice(0, -1), words);
    });

    it("refuses NUL before it connects", async () => {
      const server = await lab.serve();
      assert.throws(() => command("echo", "a\0b"), { code: 2 });
      await failureOf(lab.connect(server).run("echo a\0b", LABEL), 2);
      assert.equal(server.connections, 0);
    });

    it("gives up on endless output, and goes on working", async () => {
      const shell = lab.connect(await lab.serve());
      assert.match((await failureOf(shell.run("yes", LABEL), 76)).message, /more than 64 MB/);
      assert.equal((await shell.run("echo ok", LABEL)).stdout, "ok\n");
    });

    it("stops waiting at the time-out, but lets the script finish", async () => {
      const [go, done] = ["go", "done"].map((name) => join(lab.home, name));
      const script = `until [ -e ${quote(go)} ]; do echo waiting; sleep 0.02; done; echo on; sleep 0.05; echo on; touch ${quote(done)}`;
      const run = lab.connect(await lab.serve()).run(script, { label: "slow one", timeoutSeconds: 1 });
      assert.match((await failureOf(run, 124)).message, /"slow one" on 127.0.0.1 did not end within 1 s/);
      lab.write("go", "");
      await appears(done);
    });

    it("traces under HELPER_DEBUG=1, without secrets", async () => {
      const shell = lab.connect(await lab.serve());
      secrets.add("it's-traced");
      const encoded = Buffer.from("TOKEN=something the redactor cannot know").toString("base64");
      const write = mock.method(process.stderr, "write", () => true);
      process.env.HELPER_DEBUG = "1";
      try {
        await shell.run(`: ${quote(quote("it's-traced"))} ${encoded}${"\ntrue".repeat(100)}`, { label: "first" });
        await shell.run(": private words", { label: "second", sensitive: true });
      } finally {
        delete process.env.HELPER_DEBUG;
        write.mock.restore();
      }
      const trace = write.mock.calls.map((call) => call.arguments[0]).join("");
      assert.match(
        trace,
        /first\n {2}: .*\[secret\].* \[encoded\]\n[^]*\(61 more lines\)[^]*first: status 0 after \d+ ms/,
      );
      assert.doesNotMatch(trace, /traced|private words/);
    });
  });

  describe("sharing", () => {
    const numbers = Array.from({ length: 24 }, (_, n) => `${n}\n`);
    const echoAll = async (shell) =>
      (await Promise.all(numbers.map((n) => shell.run(`echo ${n}`, LABEL)))).map(({ stdout }) => stdout);

    it("makes one connection, with at most 8 sessions", async () => {
      const server = await lab.serve();
      assert.deepEqual(await echoAll(lab.connect(server)), numbers);
      assert.equal(server.connections, 1);
      assert.ok(server.mostSessions > 1 && server.mostSessions <= 8, `${server.mostSessions}`);
    });

    it("makes do with a single session that is freed late", async () => {
      const server = await lab.serve({ maxSessions: 1 });
      assert.deepEqual(await echoAll(lab.connect(server)), numbers);
      assert.equal(server.commandLines.length, numbers.length);
    });

    it("gives up on a server that allows no session", async () => {
      const run = lab.connect(await lab.serve({ maxSessions: 0 })).run("true", LABEL);
      assert.match((await failureOf(run, 75)).message, /MaxSessions/);
    });

    it("does not load ssh2 before it connects, and does not hold the process afterwards", async () => {
      const { port } = await lab.serve();
      const config = { host: "127.0.0.1", port: `${port}`, hostKey: HOST_KEY.public, privateKey: USER_KEY.private };
      const program = `const { connect, connectionSettings } = require("./provider/ssh");
        const shell = connect(connectionSettings((key) => (${JSON.stringify(config)})[key.slice(7)], process.env));
        const loaded = () => require.resolve("ssh2") in require.cache;
        console.log(loaded());
        shell.run("sleep 0.2; printf done", { label: "test" }).then(({ stdout }) => console.log(stdout, loaded()));`;
      const { stdout } = await promisify(execFile)(process.execPath, ["-r", "ts-node/register", "-e", program], {
        cwd: join(__dirname, "..", "..", ".."),
        env: { HOME: lab.home },
      });
      assert.equal(stdout, "false\ndone true\n");
    });
  });

  describe("losing the connection", () => {
    it("fails the running call, never sends it again, and reconnects for the next", async () => {
      const server = await lab.serve();
      const shell = lab.connect(server);
      const count = join(lab.home, "count");
      const run = shell.run(`echo once >>${quote(count)}; ${linger()}`, { label: "pct create 100" });
      await appears(count);
      server.drop();
      const error = await failureOf(run, 255);
      assert.match(
        error.message,
        /\(SSH connection failed\): lost the connection to 127.0.0.1 during "pct create 100"/,
      );
      assert.equal(error.phase, "connect");
      assert.equal((await shell.run("echo back", LABEL)).stdout, "back\n");
      assert.deepEqual([readFileSync(count, "utf8"), server.connections], ["once\n", 2]);
    });

    it("replaces a connection that died while idle", async () => {
      const server = await lab.serve();
      const shell = lab.connect(server);
      await shell.run("true", LABEL);
      server.drop();
      assert.equal((await shell.run("echo back", LABEL)).stdout, "back\n");
      assert.equal(server.commandLines.length, 2);
    });

    it("notices a host that has gone silent, but not one that is merely idle", async () => {
      const server = await lab.serve();
      const shell = lab.connect(server);
      const intervals = mock.method(globalThis, "setInterval");
      await shell.run("true", LABEL).finally(() => intervals.mock.restore());
      const probe = intervals.mock.calls.at(-1).arguments[0] as () => void;
      for (let n = 0; n < 10; n++) {
        probe();
        await shell.run("true", LABEL);
      }
      assert.equal(server.connections, 1);

      const run = shell.run(`touch ${quote(lab.home)}/started; ${linger()}`, LABEL);
      await appears(join(lab.home, "started"));
      for (let n = 0; n < 5; n++) probe();
      assert.match((await failureOf(run, 255)).message, /stopped answering/);
    });

    it("takes a killed session for a drop, not for the script's status", async () => {
      await failureOf(lab.connect(await lab.serve()).run("kill -KILL $$", LABEL), 255);
    });

    it("ends for good when it is closed", async () => {
      const server = await lab.serve();
      const shell = lab.connect(server);
      const run = shell.run(`touch ${quote(lab.home)}/started; ${linger()}`, LABEL);
      await appears(join(lab.home, "started"));
      shell.close();
      await failureOf(run, 255);
      await failureOf(shell.run("true", LABEL), 255);
      assert.equal(server.connections, 1);
    });
  });

  describe("connecting", () => {
    it("tries again when a busy server hangs up", async () => {
      const server = await lab.serve({ hangUps: 2 });
      assert.equal((await lab.connect(server).run("true", LABEL)).status, 0);
      assert.equal(server.connections, 3);
    });

    it("shares one failure among all who wait, and tries anew for a later call", async () => {
      const server = await lab.serve({ hangUps: 4 });
      const shell = lab.connect(server);
      await Promise.all(Array.from({ length: 200 }, () => failureOf(shell.run("true", LABEL), 255)));
      assert.equal(server.connections, 4);
      assert.equal((await shell.run("true", LABEL)).status, 0);
    });

    it("names a port where nothing listens", async () => {
      const server = await lab.serve();
      server.stop();
      const { message } = await failureOf(lab.connect(server).run("true", LABEL), 69);
      assert.match(message, /127.0.0.1 port \d+: the connection was refused\nCheck `helper:host` and `helper:port`/);
    });

    it("names a host that does not resolve", async () => {
      const notFound = Object.assign(new Error("not found"), { code: "ENOTFOUND" });
      const lookup = mock.method(process.getBuiltinModule("node:dns"), "lookup", (_host, _options, done) =>
        process.nextTick(done, notFound),
      );
      lab.onEnd(() => lookup.mock.restore());
      const run = lab.connect({ port: 22 }, { host: "pve.invalid" }).run("true", LABEL);
      assert.match((await failureOf(run, 68)).message, /pve.invalid: the name does not resolve/);
      assert.equal(lookup.mock.callCount(), 1);
    });

    it("gives up on a service that is not SSH", async () => {
      const silent = createServer((socket) => socket.resume().on("error", () => undefined)).listen(0, "127.0.0.1");
      lab.onEnd(() => silent.close());
      await once(silent, "listening");
      lab.write(".ssh/config", "ConnectTimeout 1");
      const run = lab.connect(silent.address() as { port: number }).run("true", LABEL);
      assert.match((await failureOf(run, 69)).message, /no SSH answer in 1 s/);
    });
  });

  describe("as another user", () => {
    it("goes through sudo -n", async () => {
      const profile = 'sudo() { [ "$1" = -n ] && shift && VIA=sudo "$@"; }';
      const shell = lab.connect(await lab.serve({ profile }), { user: "ops" });
      assert.equal((await shell.run("echo $VIA", LABEL)).stdout, "sudo\n");
    });

    for (const [profile, expected] of [
      ["PATH=/nowhere", /sudo is not installed[^]*install sudo and put "ops ALL=\(root\) NOPASSWD: ALL"/],
      ["sudo() { echo 'sudo: a password is required' >&2; return 1; }", /may not use sudo without a password/],
    ] as const) {
      it(`explains, and asks only once, after ${profile}`, async () => {
        const server = await lab.serve({ profile });
        const shell = lab.connect(server, { user: "ops" });
        assert.match((await failureOf(shell.run("true", LABEL), 104)).message, expected);
        await failureOf(shell.run("true", LABEL), 104);
        assert.equal(server.commandLines.length, 1);
      });
    }
  });
});
