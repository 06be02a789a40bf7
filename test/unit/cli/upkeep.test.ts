import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { newestReleases, standingOf } from "../../../provider/catalog/sources/releases";
import { table, wrapped } from "../../../provider/cli/upkeep/layout";
import { parsePending } from "../../../provider/proxmox/guest/pending-packages";
import { parseActivity } from "../../../provider/proxmox/guest/vital-signs";
import { shippedScript } from "../../../provider/ssh";
import { useFakeGitHub } from "../../support/fake-github";

describe("the parts of status and outdated", () => {
  const sandbox = useFakeGitHub();

  it("orders versions only where their tags give an order", () => {
    const cases = {
      current: ["1.2.0 v1.2.0", "1.2 1.2.0", "5.0.1 release-5.0.1", "nightly nightly"],
      outdated: ["1.9.0 v1.10.0", "2.0.0-rc1 2.0.0", "1.4.0 n8n@1.5.0", "2026-01-09 2026-02-01", "b99 b100"],
      unknown: ["2.0.0 1.9.0", "nightly 1.0", "1a2b3c4 9f8e7d6", "1.0.0-ls5 1.0.0"],
    };
    for (const [standing, pairs] of Object.entries(cases))
      for (const pair of pairs) assert.equal(standingOf(...(pair.split(" ") as [string, string])), standing, pair);
  });

  it("asks GitHub once for a project, also for one without releases, and no more after a rate limit", async () => {
    const { github } = sandbox;
    github.releases.set("a/one", "v1").set("a/odd", "<b>\x1b[2J");
    const ask = (...repos: string[]) => Promise.all(repos.map(newestReleases()));
    const first = await ask("a/one", "a/one", "a/none");
    assert.deepEqual(first, [{ tag: "v1" }, { tag: "v1" }, { whyUnknown: "GitHub lists no release of a/none." }]);
    assert.deepEqual([await ask("a/one", "a/one", "a/none"), github.requests.length], [first, 2]);
    assert.deepEqual(await ask("a/odd"), [{ whyUnknown: "GitHub's answer names no version." }]);

    const newest = newestReleases();
    github.rateLimitOnce();
    const answers = [await newest("b/one"), await newest("b/two"), await newest("a/one")];
    assert.match(JSON.stringify(answers), /rate limit.*rate limit.*"v1"/);
    assert.equal(github.requests.length, 4);
  });

  it("tells the tasks that hold a lock from consoles and other programs", () => {
    const upid = (kind: string, id = "") => `task UPID:pve:0001A2B3:00C4D5E6:65F00000:${kind}:${id}:root@pam:`;
    const idle = [
      upid("vncproxy", "100"),
      "/usr/bin/perl -T /usr/sbin/pct enter 101",
      "less /var/log/vzdump/lxc-102.log",
      "[lxc monitor] /var/lib/lxc 103",
    ];
    assert.deepEqual(parseActivity(idle.join("\n")), { isBackingUp: false, busy: new Set() });
    const working = [upid("vzdump"), upid("vzsnapshot", "104"), "/usr/bin/perl -T /usr/sbin/pct fstrim 105"];
    assert.deepEqual(parseActivity(working.join("\n")), { isBackingUp: true, busy: new Set([104, 105]) });
  });

  it("counts what apt and apk plan, with Debian's and Ubuntu's security fixes apart", function () {
    if (process.platform !== "linux") this.skip();
    function pending(program: string, output: string, status = 0) {
      const bin = fs.mkdtempSync(`${sandbox.root}/bin-`);
      for (const tool of ["awk", "cat", "chmod", "grep", "mkdir", "mktemp", "rm", "timeout"])
        fs.symlinkSync(execFileSync("sh", ["-c", `command -v ${tool}`], { encoding: "utf8" }).trim(), `${bin}/${tool}`);
      fs.writeFileSync(`${bin}/${program}`, `#!/bin/sh\ncat <<'END'\n${output}\nEND\nexit ${status}`, { mode: 0o755 });
      const script = shippedScript("proxmox/guest/pending-packages.sh");
      return parsePending(execFileSync("/bin/sh", ["-ec", script], { env: { PATH: bin }, encoding: "utf8" }));
    }
    const apt = `Inst libssl3t64 [3.5.1-1] (3.5.1-1+deb13u1 Debian:13.2/stable, Debian-Security:13/stable-security [amd64])
Inst curl [8.5.0-2] (8.5.0-2ubuntu10.6 Ubuntu:24.04/noble-updates, Ubuntu:24.04/noble-security [amd64])
Inst debian-security-support [1:13] (1:13+1 Debian:13.2/stable [all])
Inst libnew1 (1.0 Debian-Security:13/stable-security [amd64])
Conf curl (8.5.0-2ubuntu10.6 Ubuntu:24.04/noble-security [amd64])`;
    assert.deepEqual(pending("apt-get", apt), { all: 3, security: 2 });
    const apk =
      "( 1/12) Upgrading musl (1.2.5-r9 -> 1.2.5-r10)\n( 2/12) Installing libnew (1.0-r0)\nOK: 9 MiB in 20 packages";
    assert.deepEqual(pending("apk", apk), { all: 1, security: undefined });
    for (const failed of [
      pending("apt-get", "", 100),
      pending("apk", "WARNING: fetching https://x.test/main: DNS lookup error"),
    ])
      assert.match(JSON.stringify(failed), /could not fetch/);
  });

  it("keeps tables and notes within 100 columns, also in wide letters", () => {
    const lines = table([
      ["Name", "ID"],
      ["箱".repeat(80), "100"],
      ["two\nlines\x1b[2J", "101"],
    ]).split("\n");
    assert.deepEqual(lines.slice(1), [`${"箱".repeat(47)}…  100`, `${"two lines".padEnd(95)}  101`]);
    assert.deepEqual(
      wrapped(`a: ${"x".repeat(150)} end`)
        .split("\n")
        .map(({ length }) => length),
      [100, 59],
    );
  });
});
