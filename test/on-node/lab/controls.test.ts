import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { Client } from "ssh2";
import * as lab from "../../support/lab";

/** One connection with one session. A dropped connection gives no status. */
function ssh(script: string, config = lab.stackConfig()): Promise<{ status?: number; text: string }> {
  const [host, port = 22, username, privateKey, password] = ["host", "port", "user", "privateKey", "password"].map(
    (key) => config[`helper:${key}`],
  );
  const hostVerifier = (key: Buffer) => config["helper:hostKey"].endsWith(key.toString("base64"));
  return new Promise((resolve, reject) => {
    const result: { status?: number; text: string } = { text: "" };
    const client = new Client().on("error", reject).on("close", () => resolve(result));
    client.connect({ host, port: Number(port), username, privateKey, password, hostVerifier }).on("ready", () => {
      client.removeListener("error", reject).on("error", () => {});
      client.exec("bash -s", (error, stream) => {
        if (error) return;
        stream.on("data", (data) => (result.text += data)).on("exit", (status) => (result.status = status));
        stream.on("close", () => client.end()).end(`exec 2>&1; ${script}`);
      });
    });
  });
}

describe("the lab's controls", () => {
  beforeEach(lab.reset);

  it("let root and a sudoer use pct, and count their connections, sessions and calls", async () => {
    const admin = lab.stackConfig({ user: "admin", password: true });

    assert.equal((await ssh("pct list", JSON.parse(process.env.LAB_CONFIG!))).status, 0);
    assert.equal((await ssh("sudo -n pct list", admin)).status, 0);
    assert.match((await ssh("sudo -n pct list", lab.stackConfig({ user: "visitor" }))).text, /password is required/);
    assert.match((await ssh("pveversion", lab.delayRoundTrips(4))).text, /^pve-manager\/9/);

    assert.deepEqual(
      lab.sshSessions().map(({ user }) => user),
      ["root", "admin", "visitor", "root"],
    );
    assert.equal(lab.sshConnections().length, 4);
    assert.deepEqual(
      lab.calls().map(({ line }) => line),
      ["pct list", "pct list", "pveversion"],
    );
    lab.clearLogs();
    await ssh("true");
    assert.deepEqual([lab.calls(), lab.sshConnections()], [[], [{ node: "pve", from: "client" }]]);
  });

  for (const [fault, status, effect] of [
    ["fail", 1, ""],
    ["drop-before", undefined, ""],
    ["drop-after", undefined, "ran"],
    ["signal", 0, "ran"],
  ] as const) {
    it(`bring the fault "${fault}" to the chosen session only`, async () => {
      const planned = lab.failSession(2, fault);
      assert.deepEqual([(await ssh("true")).status, planned.wasReached()], [0, false]);

      assert.equal((await ssh("touch /tmp/ran")).status, status);

      await planned.reached();
      assert.equal((await ssh("ls /tmp")).text.trim(), effect);
    });
  }

  it("fail as many matching calls as asked", () => {
    lab.failCall(/^pct list/, "got timeout", { times: 2 });
    assert.equal(
      lab.onNode("pveam update; for i in 1 2 3; do pct list 2>&1; echo $?; done | xargs"),
      "update successful\ngot timeout 255 got timeout 255 0",
    );
  });

  it("keep the node's writes from this machine, and undo everything at a reset", () => {
    const files = ["/etc", "/root", "/srv", "/tmp", "/usr/local/bin", "/var/lib"].map(
      (folder) => `${folder}/lab-probe`,
    );
    lab.onNode(`touch ${files.join(" ")}; setsid sleep 600 &>/dev/null </dev/null &`);
    lab.createContainer(100, { start: 1 });
    lab.removeStorage("local-lvm");
    lab.addBridge("vmbr1");
    assert.deepEqual(files.filter(fs.existsSync), []);

    lab.reset();

    assert.equal(
      lab.onNode(`ls ${files.join(" ")} /sys/class/net/vmbr1 2>/dev/null; pgrep -fx 'sleep 600'; lxc-ls`),
      "",
    );
    assert.deepEqual([lab.guests(), lab.volumes(), lab.templates()], [[], [], [`local:vztmpl/${lab.TEMPLATE}`]]);
    lab.addBridge("vmbr1");
    lab.createContainer(100, { start: 1 });
  });
});

describe("a second lab", () => {
  const launch = (script: string) =>
    spawn(process.execPath, [path.join(__dirname, "../../lab/run.cjs"), "bash", "-c", script], {
      stdio: ["pipe", "pipe", "inherit"],
    });
  const processes = () => fs.readdirSync("/proc").filter((entry) => /^\d+$/.test(entry));
  const cgroups = () => fs.readdirSync(`${process.env.LAB_DIR}/cgroup`).filter((name) => name.includes("-lab-"));

  it("passes stdin, stdout and the exit status through, and has its own certificate and no route out", async () => {
    const child = launch("cat; ip route show default; on-node pve cat /etc/pve/pve-root-ca.pem; exit 42");
    child.stdin.end("hello ");

    const [output, [status]] = await Promise.all([child.stdout.toArray(), once(child, "close")]);

    assert.equal(status, 42);
    assert.match(output.join(""), /^hello -----BEGIN CERTIFICATE/);
    assert.ok(!output.join("").includes(lab.onNode("cat /etc/pve/pve-root-ca.pem")));
  });

  it("leaves no process, mount or cgroup when it is killed with a container running", async () => {
    lab.reset();
    const before = { processes: processes(), mounts: fs.readFileSync("/proc/mounts", "utf8") };
    const child = launch(`pct create 100 local:vztmpl/${lab.TEMPLATE} --storage local-lvm --start 1 &>/dev/null
      pct status 100; sleep 600`);
    assert.equal(String((await once(child.stdout, "data"))[0]), "status: running\n");
    assert.equal(cgroups().length, 1);

    child.kill("SIGKILL");

    await lab.eventually(() => cgroups().length === 0 && processes().every((pid) => before.processes.includes(pid)));
    assert.equal(fs.readFileSync("/proc/mounts", "utf8"), before.mounts);
  });
});
