import assert from "node:assert/strict";
import { chmodSync } from "node:fs";
import { useProject } from "../settings/project";

describe("what the commands have in common", () => {
  const project = useProject();

  it("resolve takes a resource's name for its app", () => {
    const program = `// new HelperContainer("cache", { app: "pihole" });
new HelperContainer("plain", {});
const later = { app: "grafana" };
new HelperContainer("cache", {\n  vars: { cpu: 2 },\n  app: "apt-cacher-ng",\n});`;
    project.write({ "Pulumi.yaml": "", "index.ts": program, "defaults/apt-cacher-ng.vars": "var_ram=640" });
    const { settings } = JSON.parse(project.cli(["resolve", "cache", "--json"]).stdout);
    assert.deepEqual([settings.hostname, settings.ram], ["cache", 640]);
    assert.match(project.cli(["resolve", "plain"]).stderr, /There is no app "plain"/);
  });

  it("resolve, show and pin use the selected stack, and go on without one", () => {
    const config = JSON.stringify({
      "helper:vars": { value: '{"cpu":3}' },
      "helper:source": { value: '{"dir":"own"}' },
    });
    project.write({
      "Pulumi.yaml": "",
      "Pulumi.dev.yaml": "config:\n  helper:vars:\n    cpu: 3\n  helper:source:\n    dir: own\n",
      "bin/pulumi": `#!/bin/sh\ncase "$*" in "stack --show-name"*) echo dev ;; config*--stack=dev) echo '${config}' ;; esac\n`,
      "own/ct/mine.sh": 'APP="Mine"\nbuild_container\n',
      "own/install/mine-install.sh": "true\n",
    });
    chmodSync(project.path("bin/pulumi"), 0o755);
    const resolve = (PATH: string) => project.cli(["resolve", "--json"], { env: { PATH } });
    const { settings, sources } = JSON.parse(resolve(project.path("bin")).stdout);
    assert.deepEqual([settings.cpu, sources.cpu.layer], [3, "stack-config"]);
    assert.match(project.cli(["show", "mine"], { env: { PATH: project.path("bin") } }).stdout, /^Mine\n/);
    const pinned = project.cli(["pin", "8386465a"], { env: { PATH: project.path("bin") } });
    assert.match(pinned.stderr, /The stack dev sets helper:source/);

    const without = resolve(project.path("own"));
    assert.deepEqual([without.status, JSON.parse(without.stdout).settings.cpu], [0, 1]);
    assert.match(without.stderr, /goes on without a stack's config.*no pulumi on PATH/);
    project.write({ "Pulumi.dev.yaml": "config:\n  helper:host: pve\n" });
    assert.equal(resolve(project.path("own")).stderr, "");
  });

  it("init names a login and an install only where they are lacking", () => {
    const names = ["pulumi-helper-container", "@pulumi/pulumi", "typescript", "@types/node"];
    const manifest = JSON.stringify({ dependencies: Object.fromEntries(names.map((name) => [name, "*"])) });
    project.write({ "a/package.json": manifest, "b/package.json": manifest, "known/credentials.json": "{}" });
    project.write(Object.fromEntries(names.map((name) => [`b/node_modules/${name}/package.json`, "{}"])));
    const next = (folder: string, home: string) =>
      project.cli(["init"], { cwd: folder, env: { PULUMI_HOME: project.path(home) } }).stdout;
    assert.match(next("a", "new"), /Next:\n +npm install\n +pulumi login --local\n +pulumi stack init dev\n/);
    assert.match(next("b", "known"), /Next:\n +pulumi stack init dev\n/);
  });

  it("import takes a file's ending in any case", () => {
    project.write({ "old/pihole.CONF": 'CORE_COUNT="3"\nRAM_SIZE="768"\n', "old/grafana.VARS": "var_cpu=4\n" });
    for (const file of ["pihole.CONF", "grafana.VARS"]) assert.equal(project.cli(["import", `old/${file}`]).stderr, "");
    assert.match(
      project.read("defaults/pihole.vars") + project.read("defaults/grafana.vars"),
      /var_cpu=3[^]*var_cpu=4/,
    );
  });

  it("init speaks the project's package manager, and leads to backups before the first up", () => {
    const underPnpm = project.cli(["init", "a"], {
      env: { npm_config_user_agent: "pnpm/10.0.0 npm/? node/v22" },
    }).stdout;
    assert.match(
      underPnpm,
      /^ +pnpm add file:[^]*pnpm exec helper-container doctor\n.*backupTo.*\n.*backupSchedule\.at[^]*pulumi up/m,
    );
    project.write({ "b/yarn.lock": "", "b/package.json": '{ "type": "module" }' });
    const withYarn = project.cli(["init", "b"]).stdout;
    assert.match(withYarn, /yarn add --dev .*ts-node/);
    assert.doesNotMatch((underPnpm + withYarn).replace(/^\[.*/gm, ""), /\bnp[mx] /);
  });
});
