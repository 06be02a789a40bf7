import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { HelperContainer } from "pulumi-helper-container";
import { split } from "shlex";
import { createProject, type Project } from "../support/engine";
import { CLI } from "../unit/settings/project";

describe("helper-container with --stack", () => {
  let project: Project;
  const cli = (...args: string[]) =>
    spawnSync(process.execPath, [CLI, ...args], {
      cwd: project.dir,
      env: { ...process.env, ...project.stack.workspace.envVars },
      encoding: "utf8",
    });

  before(async () => {
    project = await createProject({
      files: { "conf/default.vars": "var_disk=9", "conf/defaults/odd.vars": "var_odd=1" },
      config: {
        "helper:varsDir": "conf",
        "helper:strict": true,
        "helper:vars.cpu": 3,
        "helper:vars.var_ram": "2G",
        "helper:vars.ns": { secret: "10.9.8.7" },
        "helper:containers.dns.cpu": 5,
      },
    });
  });

  it("resolves both config layers, and a secret hides only itself", () => {
    const { stdout, stderr } = cli("resolve", "pihole", "--name", "dns", "--stack", "dev", "--json");
    assert.equal(stderr, "");
    const { settings, sources } = JSON.parse(stdout);
    assert.deepEqual([settings.cpu, settings.ram, settings.ns, settings.disk], [5, 2048, "[secret]", 9]);
    assert.deepEqual(
      [sources.cpu.layer, sources.ram.layer, sources.disk.file],
      ["container-config", "stack-config", "conf/default.vars"],
    );
  });

  it("is as strict as the stack, and passes on Pulumi's reason for a stack that is missing", () => {
    assert.match(cli("resolve", "--name", "odd", "--stack", "dev").stderr, /^\[ERROR\][^]*var_odd is no setting/);
    const { status, stderr } = cli("resolve", "--stack", "nope");
    assert.deepEqual([status, /no stack named .nope/.test(stderr)], [2, true]);
  });

  it("prints a command for a secret that Pulumi takes, also for a name with a dot", async () => {
    const { stderr } = cli("save", "web.lan", "--plain", "pw=hunter2");
    await project.cli(...split(/Use: pulumi (.*)/.exec(stderr)[1]), "--stack", "dev", "a;b$(c)");
    const { settings, sources } = JSON.parse(cli("resolve", "--name", "web.lan", "--stack", "dev", "--json").stdout);
    assert.deepEqual([settings.pw, sources.pw.layer, settings.cpu], ["[secret]", "container-config", 3]);
  });
});

describe("a password that was set without --secret", () => {
  it("is warned of in preview, with a command that encrypts it", async () => {
    const project = await createProject({
      config: { "helper:vars.ns": { secret: "10.9.8.7" } },
      program: () => void new HelperContainer("web", {}),
    });
    await project.cli("config", "set", "--plaintext", "--path", "helper:vars.pw", "hunter2");
    const mend = /`helper:vars\.pw` is in the clear.*: pulumi (.*)/.exec((await project.preview()).text)[1];
    await project.cli(...split(mend), "hunter3");
    assert.doesNotMatch((await project.preview()).text, /in the clear|hunter/);
  });
});
