import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import * as lab from "../../support/lab";

const SCRIPTS = path.resolve(__dirname, "../../../scripts");

describe("the set-up", () => {
  it("installs packages without starting or enabling their services", async () => {
    lab.reset();
    lab.createContainer(100, { net0: "name=eth0,bridge=vmbr0,ip=dhcp" });
    lab.pct("start", 100);
    await lab.addressOf(100);
    for (const name of fs.readdirSync(`${SCRIPTS}/no-services`))
      lab.inGuest(
        100,
        `mkdir -p /quiet; cat >/quiet/${name}; chmod +x /quiet/${name}`,
        fs.readFileSync(`${SCRIPTS}/no-services/${name}`, "utf8"),
      );
    lab.inGuest(
      100,
      "apt-get update && DEBIAN_FRONTEND=noninteractive apt-get -y -o DPkg::Path=/quiet:/usr/sbin:/usr/bin install nginx-light",
    );
    assert.equal(
      lab.inGuest(100, "systemctl is-enabled nginx; systemctl is-active nginx; ls /etc/rc2.d | grep ^S.*nginx; true"),
      "disabled\ninactive",
    );
  });

  it("shows one line for each part, and a failure names the log", () => {
    const script = `const { part, run } = require("${SCRIPTS}/bootstrap.cjs");
      part("Loud", () => run("seq", ["1000"]));
      try { part("Bad", () => run("sh", ["-c", "seq 50; exit 3"])); } catch (error) { console.log(error.message); }`;
    const env = { ...process.env, XDG_CACHE_HOME: process.env.LAB_DIR };
    const { stdout, stderr } = spawnSync(process.execPath, ["-e", script], { env, encoding: "utf8" });
    assert.match(stderr, /^\[set-up\] Loud \.\.\. done \(\d+ s\)\n\[set-up\] Bad \.\.\. failed\n$/);
    const [, log] = /exit status 3\n41\n(?:\d+\n){9}Full log: (.*)/.exec(stdout);
    assert.match(fs.readFileSync(log, "utf8"), /==> Loud[^]*\n1000\n[^]*==> Bad/);
  });
});
