import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { join } from "node:path";
import { HOST_KEY, useLoopback, USER_KEY } from "../ssh/loopback-server";

const MAIN = join(__dirname, "..", "..", "..", "dist", "cli", "main.js");

describe("helper-container doctor, as far as the login", () => {
  const lab = useLoopback();

  const doctor = (argv: string[], env = {}) =>
    new Promise<{ status: number; stdout: string }>((resolve) => {
      const options = { cwd: lab.home, env: { HOME: lab.home, PATH: join(lab.home, "bin"), ...env } };
      execFile(process.execPath, [MAIN, "doctor", ...argv], options, (error, stdout) =>
        resolve({ status: Number(error?.code ?? 0), stdout }),
      );
    });

  async function firstFailure(argv: string[], env = {}) {
    const { status, stdout } = await doctor([...argv, "--json"], env);
    const { ok, checks } = JSON.parse(stdout);
    const at = checks.findIndex((check) => check.status !== "ok");
    assert.deepEqual([ok, checks[at].code], [false, status]);
    assert.ok(checks.slice(at + 1).every((check) => check.status === "skipped"));
    return checks[at];
  }

  it("names each obstacle in turn, and the line that removes it", async () => {
    const server = await lab.serve({ profile: `sudo() { echo 'sudo: a password is required' >&2; return 1; }` });
    const argv = ["--host", "127.0.0.1", "--port", `${server.port}`, "--user", "ops"];
    const hostKey = await firstFailure(argv);
    assert.deepEqual(
      [hostKey.name, hostKey.fix],
      ["host-key", [`pulumi config set helper:hostKey "${HOST_KEY.public}"`]],
    );
    argv.push("--host-key", /--host-key (\S+)/.exec(hostKey.remedy)[1]);
    assert.equal((await firstFailure(argv)).name, "login");
    argv.push("--identity", lab.write("key", USER_KEY.private));

    const { status, stdout } = await doctor(argv);
    assert.equal(status, 104);
    assert.match(
      stdout,
      /^\[OK\] login: as ops\n\[ERROR\] rights: ops is not root[^]*^\[INFO\] Not checked: proxmox, /m,
    );
  });

  it("names the flag that is wrong", async () => {
    assert.match((await firstFailure(["--host", "pve", "--port", "ssh"])).detail, /--port: expected a port/);
    assert.equal((await firstFailure(["--host", "pve", "--identity", "missing"])).code, 66);
    assert.match((await firstFailure([])).remedy, /Or name the node with --host/);
  });

  it("reads the stack's config, decrypting it only if it holds a secret of ours", async () => {
    const server = await lab.serve({ password: "stack-pass", profile: "echo 'This account is locked'; exit 1" });
    const plain = { "helper:host": { value: "127.0.0.1" }, "helper:port": { value: `${server.port}` } };
    const pulumi = (hidden, shown) => {
      const answer = (entries) => `echo '${JSON.stringify({ ...plain, ...entries })}'`;
      const cases = `*--stack=prod*--show-secrets) ${shown ? answer(shown) : "exit 1"} ;; *) ${answer(hidden)} ;;`;
      lab.write("bin/pulumi", `#!/bin/sh\ncase "$*" in ${cases} esac`);
    };
    pulumi({ "aws:secretKey": { secret: true } }, undefined);
    assert.equal((await firstFailure([])).name, "host-key");
    pulumi({ "helper:password": { secret: true } }, { "helper:password": { value: "stack-pass", secret: true } });
    assert.match((await firstFailure(["--stack", "prod", "--host-key", HOST_KEY.public])).detail, /account is locked/);
  });

  it("falls back on the environment where there is no stack", async () => {
    const server = await lab.serve();
    const failure = await firstFailure(["--port", `${server.port}`], {
      PROXMOX_VE_ENDPOINT: "https://127.0.0.1:8006/",
    });
    assert.deepEqual([failure.name, server.connections], ["host-key", 1]);
  });
});
