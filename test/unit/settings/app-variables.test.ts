import assert from "node:assert/strict";
import { findQuestions } from "../../../provider/catalog/parsing/questions";
import { findVariables } from "../../../provider/catalog/parsing/variables";
import { fixture } from "../../support/fake-github";
import { refusal, useProject } from "./project";

describe("an app's own variables", () => {
  const project = useProject();
  const app = { slug: "dns", nsapp: "dns", declared: {}, variables: ["var_dns_mode", "var_dns_token"] };
  const values = (inputs = {}) =>
    Object.entries(project.resolve({ app, ...inputs }).appVars ?? {}).map(([name, { value }]) => `${name}=${value}`);
  const SOURCE = ["--source-dir", fixture("apps-autumn/scripts")];

  it("are those that a script takes from outside, but for settings and safeguards", () => {
    const script = `a="\${var_one:-x}"; echo $var_two $var_cpu "\${var_ignore_os_mismatch:-}" "$var_external_installer"
      var_own=1; echo "$var_own"
      read -p Name var_asked; echo "$var_asked"
      # $var_comment`;
    assert.deepEqual(findVariables(script), ["var_one", "var_two"]);
  });

  it("are matched to the question that they answer", () => {
    for (const [script, preset] of [
      ['a="${var_x:-}"\n[[ -n "$a" ]] || read -p Q a || true', "var_x"],
      ['if [[ -z "${var_x:-}" ]]; then\n  read -p Q var_x\nfi', "var_x"],
      ['if [[ -n "${var_x:-}" ]]; then\n  a=$var_x\nelse\n  read -p Q a\nfi', "var_x"],
      ['if [[ -n "${var_x:-}" ]]; then\n  read -p Q a\nfi', undefined],
      ['b="${var_x:-}"\nread -p Q a', undefined],
      ['a="${var_x:-}"\n[[ -n "$a" ]] || read -p P a\nread -p Q a', undefined],
    ])
      assert.equal(findQuestions(script, "install").at(-1).preset, preset, script);
  });

  it("come from the app's file and the environment, and not from default.vars", () => {
    project.write({
      "defaults/dns.vars": 'VAR_DNS_MODE = "a b" # why\nvar_dns_token=x#y',
      "default.vars": "var_dns_mode=c",
    });
    assert.deepEqual(values(), ["var_dns_mode=a b", "var_dns_token=x#y"]);
    assert.deepEqual(values({ env: { var_dns_mode: "d" } }), ["var_dns_mode=d", "var_dns_token=x#y"]);
    assert.match(project.resolve({ app }).warnings.join(), /^default\.vars:1: var_dns_mode is no setting[^,]*$/);
  });

  it("leave a typo and shell syntax to be dropped", () => {
    project.write({ "defaults/dns.vars": "var_dns_mod=a\nvar_dns_mode=$(id)\nvar_dns_token=" });
    assert.deepEqual(values(), []);
    assert.match(
      refusal(() => values({ strict: true })),
      /:1: var_dns_mod is no setting[^]*:2: var_dns_mode holds shell/,
    );
  });

  it("are known to check, resolve, save and import, which show no secret", () => {
    project.write({ "theirs/blocker.vars": "var_blocker_resolver=yes\nvar_blocker_token=s3cr3t\n" });
    const imported = project.cli(["import", "theirs/blocker.vars", ...SOURCE]);
    assert.equal(project.read("defaults/blocker.vars").trim(), "var_blocker_resolver=yes");
    assert.match(imported.stderr, /var_blocker_token is a secret/);

    project.write({ "defaults/blocker.vars": project.read("theirs/blocker.vars") });
    const runs = [
      ["check", "--strict", "defaults"],
      ["save", "blocker", "cpu=2", "--yes"],
      ["resolve", "blocker"],
      ["resolve", "blocker", "--json"],
    ].map((args) => project.cli([...args, ...SOURCE]));
    for (const { status, stdout, stderr } of runs)
      assert.deepEqual([status, stderr, stdout.includes("s3cr3t")], [0, "", false]);
    assert.match(runs[2].stdout, /var_blocker_resolver +yes +defaults\/blocker\.vars:1\nvar_blocker_token +\[secret\]/);
  });
});
