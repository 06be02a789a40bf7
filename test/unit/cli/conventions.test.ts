import assert from "node:assert/strict";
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
