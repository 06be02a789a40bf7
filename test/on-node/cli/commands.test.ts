import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { createProject } from "../../support/engine";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";

const CLI = path.resolve(__dirname, "../../../dist/cli/main.js");

function helper(...args: string[]): Promise<{ status: number; stdout: string; stderr: string }> {
  const env = { ...process.env, PROXMOX_VE_SSH_PRIVATE_KEY: lab.stackConfig()["helper:privateKey"] };
  return new Promise((resolve) =>
    execFile(process.execPath, [CLI, ...args], { env }, (error, stdout, stderr) =>
      resolve({ status: Number(error?.code ?? 0), stdout, stderr }),
    ),
  );
}
const onLab = (...args: string[]) =>
  helper(...args, "--host", lab.stackConfig()["helper:host"], "--host-key", lab.stackConfig()["helper:hostKey"]);

describe("commands that read the node", () => {
  beforeEach(lab.reset);

  it("discover prints a program whose first up changes nothing but the marker", async () => {
    const hostile = '/srv/"}]});process.exit(9)//\u202e`${x}`';
    lab.onNode('mkdir -p "$(cat)"', { input: hostile });
    lab.createContainer(101, {
      ...{
        hostname: "DNS",
        cores: 2,
        memory: 128,
        tags: "community-script;adblock",
        description: "<h2>Pihole LXC</h2>",
        startup: "3,up=5",
      },
      ...{
        net0: "name=eth0,bridge=vmbr0,ip=192.0.2.21/24,gw=192.0.2.1,tag=4,firewall=1",
        net1: "name=eth1,bridge=vmbr0,ip=manual",
      },
      ...{
        mp0: "local-lvm:1.5,mp=/data",
        mp1: `${hostile.replace("//", "/")},mp=/odd,ro=1`,
        dev0: "/dev/null,gid=44",
        nameserver: "192.0.2.1",
      },
    });
    lab.createContainer(102, {
      hostname: "dns",
      unprivileged: 0,
      features: "fuse=1",
      net0: "name=eth0,bridge=vmbr0,ip=dhcp,ip6=2001:DB8::7/64",
    });
    lab.pct("start", 102);
    lab.inGuest(102, "echo 'bash -c \"$(curl https://example.invalid/ct/unbound.sh)\"' >/usr/bin/update");
    lab.createContainer(103, { hostname: "byhand" });
    await new Resource("ours").up({ started: false });
    const configs = () => [101, 102, 103].map((id) => lab.configText(id).replace(/^#.*\n/gm, ""));
    const before = configs();

    const { stdout, stderr } = await onLab("discover");
    assert.match(stdout, /"dns-101", \{\s+app: "pihole",\s+adopt: true[^]*"dns-102", \{\s+app: "unbound"/);
    assert.match(stderr, /(?=[^]*100 is left out: it belongs to resource "ours")[^]*103 is left out: no helper script/);
    assert.doesNotMatch(stdout, /\u202e/);
    assert.deepEqual(
      JSON.parse((await onLab("discover", "--all", "--json")).stdout).map(({ ctid }) => ctid),
      [101, 102, 103],
    );

    const project = await createProject({
      files: { "found.ts": stdout, "default.vars": "var_ram=512\nvar_vlan=9\nvar_pw=not-for-them" },
    });
    project.program = path.join(project.dir, "found.ts");
    lab.clearLogs();
    assert.doesNotMatch((await project.up()).text, /differs/);
    assert.deepEqual(configs(), before);
    assert.deepEqual(
      lab.calls(/^pct/).map(({ args }) => `${args[0]} ${args.length}`),
      ["set 3", "set 3"],
    );
    assert.deepEqual((await project.preview({ refresh: true })).changes, { same: 3 });
  });

  it("logs shows a resource's logs as plain text, and follows a running install", async () => {
    const web = new Resource("my web");
    const run = String.raw`printf 'early\xc2\x9b2J\n'; touch /root/begun; until [ -e /root/go ]; do sleep 0.1; done; echo late; exit 3`;
    const failing = errorOf(web.up({ steps: [{ name: "wait", run }] }));
    await lab.eventually(() => lab.inGuest(100, "ls /root/begun"));
    const following = onLab("logs", "my web", "--follow");
    const meanwhile = (await onLab("logs", "my web")).stdout;
    assert.match(meanwhile, /pct create 100[^]*\[TASK\] step "wait"\nearly/);
    assert.doesNotMatch(meanwhile, /late\n|\x9b/);
    lab.inGuest(100, "touch /root/go");
    assert.match((await following).stdout, /early.*\nlate\n\[END\] status 3\n$/);
    await failing;
    const missing = await onLab("logs", "other");
    assert.deepEqual([missing.status, /There are logs of: my web/.test(missing.stderr)], [66, true]);
  });

  it("run exits with the code of a failure under the real engine", async () => {
    const script = `${process.env.LAB_DIR}/failing-up.js`;
    const root = path.resolve(__dirname, "../../..");
    fs.writeFileSync(
      script,
      `const { HelperContainer } = require("${root}");
      require("${root}/test/support/engine").createProject({ program: () => void new HelperContainer("web", { vars: { brg: "vmbr9" } }) })
        .then((project) => project.up()).catch(() => process.exit(1));`,
    );
    assert.equal((await helper("run", "--", process.execPath, "-r", "ts-node/register", script)).status, 116);
  });
});
