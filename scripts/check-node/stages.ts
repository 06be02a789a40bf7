// Each stage changes the program, runs the real engine, and then asks the node itself.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { HelperContainer, type HelperContainerArgs } from "pulumi-helper-container";
import { secrets } from "../../provider/errors";
import { commands } from "../../provider/proxmox";
import { command } from "../../provider/ssh";
import { createProject, failure, type Project } from "../../test/support/engine";
import { PROJECT, type Host } from "./host";
import { NAME, type Options } from "./options";

function randomSecret(): string {
  const secret = randomBytes(18).toString("hex");
  secrets.add(secret);
  return secret;
}

export async function openProject({ config }: Options, { stack }: Host): Promise<Project> {
  const project = await createProject({ name: PROJECT, stack, env: { PULUMI_CONFIG_PASSPHRASE: randomSecret() } });
  // The Automation API would put a key or password on the command line.
  for (const [key, input] of Object.entries(config)) {
    const options = { cwd: project.dir, env: { ...process.env, ...project.stack.workspace.envVars }, input };
    const { status, stderr } = spawnSync("pulumi", ["config", "set", "--secret", key], options);
    if (status !== 0) throw new Error(`Pulumi could not store ${key}: ${stderr}`);
  }
  return project;
}

export type Stage = [title: string, run: (project: Project) => Promise<void>];

export function stagesOn(host: Host, options: Options): Stage[] {
  const steps = [{ name: "count", run: "echo ran >>/root/runs" }];
  const vars = { ...options.vars, containerStorage: host.storage, templateStorage: host.templateStorage };
  const args: HelperContainerArgs = { node: host.facts.node, onBoot: false, vars, steps };

  async function up(project: Project, changes: HelperContainerArgs["vars"] = {}) {
    Object.assign(vars, changes);
    project.program = () => ({ ip: new HelperContainer(NAME, args).ip });
    return project.up({ diff: false });
  }
  async function container() {
    return (await host.container()) ?? assert.fail("The container is not on the node.");
  }
  const config = async () => (await container()).values;
  const inside = async (script: string) =>
    host.run(command(...commands.execArgv((await container()).ctid, "sh", "-c", script)));
  const hasRestarted = async () => (await inside("test -e /run/same-boot || echo yes; touch /run/same-boot")) === "yes";
  let eth0: string | undefined;

  return [
    [
      "create, with a step",
      async (project) => {
        const { ip } = (await up(project)).outputs;
        assert.equal(await inside("cat /root/runs; touch /run/same-boot"), "ran");
        assert.ok((await inside("hostname -I")).split(" ").includes(String(ip)), `It lacks the address ${ip}.`);
        eth0 = (await config()).net0;
      },
    ],
    [
      "change nothing",
      async (project) => {
        await project.refresh({ expectNoChanges: true });
        await project.up({ expectNoChanges: true });
      },
    ],
    [
      "change memory, disk, tags and password in place",
      async (project) => {
        const shadow = "grep ^root: /etc/shadow | cksum";
        const before = await inside(shadow);
        await up(project, { ram: 384, disk: 3, tags: ["check"], pw: randomSecret() });
        const { memory, rootfs = "", tags } = await config();
        assert.deepEqual({ memory, tags }, { memory: "384", tags: "check" });
        assert.match(rootfs, /size=(3G|3072M)/);
        assert.notEqual(await inside(shadow), before, "The password is as before.");
        assert.equal(await hasRestarted(), false, "It was restarted.");
      },
    ],
    [
      "change the DNS search domain, with a restart",
      async (project) => {
        await up(project, { searchdomain: "check.invalid" });
        assert.equal(await hasRestarted(), true, "It was not restarted.");
        assert.equal((await config()).searchdomain, "check.invalid");
        assert.equal((await config()).net0, eth0);
      },
    ],
    [
      "add a volume",
      async (project) => {
        args.mounts = [{ path: "/srv/check", size: 1 }];
        await up(project);
        await inside("mountpoint /srv/check && touch /srv/check/file");
      },
    ],
    [
      "find a change made by hand, and undo it",
      async (project) => {
        await host.change((ctid) => commands.set(ctid, { memory: "320" }));
        await project.refresh();
        assert.match((await project.preview()).text, /ram\s*: 320 => 384/);
        await up(project);
        assert.equal((await config()).memory, "384");
      },
    ],
    [
      "fail in a step, and resume",
      async (project) => {
        steps.push({ name: "fail once", run: "test -e /root/mended || exit 7\necho resumed >>/root/runs" });
        assert.match(await failure(up(project)), /exit code 7\b/);
        await inside("touch /root/mended");
        await up(project);
        assert.equal(await inside("cat /root/runs"), "ran\nresumed");
      },
    ],
    [
      "destroy",
      async (project) => {
        await project.destroy();
        assert.equal(await host.container(), undefined);
        assert.deepEqual((await host.additions()).volumes, []);
      },
    ],
  ];
}
