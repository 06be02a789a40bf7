import assert from "node:assert/strict";
import { connect, type Connection, connectionSettings, quote } from "../../../provider/ssh";
import * as lab from "../../support/lab";
import { failureOf, keyPair, LABEL } from "../../unit/ssh/loopback-server";

describe("SSH to real OpenSSH", () => {
  const opened: Connection[] = [];
  function open(config = lab.stackConfig()): Connection {
    opened.push(connect(connectionSettings((key) => config[key], { HOME: "/nonexistent" })));
    return opened.at(-1);
  }
  function reconfigure(line: string): void {
    lab.onNode(`sed -i '1i ${line}' /etc/ssh/sshd_config && kill -HUP "$(cat /run/sshd.pid)"`);
  }
  const sshdLog = () => lab.onNode("cat /run/lab/logs/sshd-pve");

  beforeEach(lab.reset);
  afterEach(() => opened.splice(0).forEach((connection) => connection.close()));

  for (const login of [{}, { password: true }, { user: "admin" as const }]) {
    it(`is root, with no terminal and Proxmox on PATH, for ${JSON.stringify(login)}`, async () => {
      const script = 'echo "$(id -un) $HOME $(umask) $(locale charmap) $(tty)"; pct list; touch /root/was-here';
      const result = await open(lab.stackConfig(login)).run(script, LABEL);
      assert.deepEqual(result, { status: 0, stdout: "root /root 0022 UTF-8 not a tty\n", stderr: "" });
      assert.equal(lab.onNode("stat -c %U /root/was-here"), "root");
    });
  }

  it("explains a user without sudo", async () => {
    const run = open(lab.stackConfig({ user: "visitor" })).run("touch /tmp/was-here", LABEL);
    assert.match((await failureOf(run, 104)).message, /visitor is not root .* may not use sudo without a password/);
    assert.equal(lab.onNode("ls /tmp"), "");
  });

  it("is refused a wrong key and a wrong password", async () => {
    const config = { ...lab.stackConfig(), "helper:privateKey": keyPair().private, "helper:password": "not-the-one" };
    assert.match((await failureOf(open(config).run("true", LABEL), 77)).message, /the given private key; the password/);
  });

  it("logs in with an RSA key in PEM form, and agrees with ssh-keygen on fingerprints", async () => {
    const privateKey = lab.onNode(
      "ssh-keygen -q -t rsa -b 2048 -m PEM -N sesame -f /tmp/key && cat /tmp/key.pub >>/root/.ssh/authorized_keys && cat /tmp/key",
    );
    const hostKey = lab.onNode("ssh-keygen -lf -", { input: lab.stackConfig()["helper:hostKey"] });
    const config = {
      "helper:privateKey": privateKey,
      "helper:privateKeyPassword": "sesame",
      "helper:hostKey": hostKey,
    };
    assert.equal((await open({ ...lab.stackConfig(), ...config }).run("true", LABEL)).status, 0);
  });

  for (const maxSessions of [10, 2]) {
    it(`runs 50 scripts at once on one connection, with MaxSessions ${maxSessions}`, async () => {
      reconfigure(`MaxSessions ${maxSessions}`);
      const shell = open();
      const runs = Array.from({ length: 50 }, (_, n) => shell.run(`echo "${n} $SSH_CLIENT" | tee -a /tmp/runs`, LABEL));
      const outputs = (await Promise.all(runs)).map(({ stdout }) => stdout.trim());
      const client = outputs[0].slice("0 ".length);
      assert.deepEqual(
        outputs,
        outputs.map((_, n) => `${n} ${client}`),
      );
      assert.deepEqual(lab.onNode("cat /tmp/runs").split("\n").sort(), outputs.sort());
      assert.ok(maxSessions === 10 || sshdLog().includes("no more sessions"));
    });
  }

  it("carries 2 MB past a chatty .bashrc, and shows none of it in the process list", async () => {
    lab.onNode("echo 'echo Welcome; echo Warning >&2' >/root/.bashrc");
    const text = `${"planted é $x\n".repeat(1000)}'`.repeat(150);
    const result = await open().run(`printf %s ${quote(text)}; ps -eww -o args >/tmp/processes`, LABEL);
    assert.ok(result.stdout === text && result.stderr === "");
    assert.match(lab.onNode("cat /tmp/processes"), /^(?![^]*planted)[^]*sshd/);
  });

  it("fails a call whose connection is cut, and reconnects for the next", async () => {
    const shell = open();
    const cut =
      "pid=$$; until [[ $(ps -o comm= -p $pid) == sshd* ]]; do pid=$(ps -o ppid= -p $pid); done; kill -9 $pid";
    await failureOf(shell.run(`echo once >>/tmp/runs; ${cut}`, LABEL), 255);
    assert.equal((await shell.run("cat /tmp/runs", LABEL)).stdout, "once\n");
  });
});
