import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, truncateSync } from "node:fs";
import { configSecretInputs, secureConfigPaths } from "../../../provider/settings";
import { renderSettingsDocs } from "../../../scripts/generate-settings-docs";
import { refusal, useProject } from "./project";

describe("settings files", () => {
  const project = useProject();
  const app = { slug: "my-app", nsapp: "myapp", declared: {} };

  it("finds an app file by upstream's name, then by slug", () => {
    project.write({ "defaults/my-app.vars": "var_cpu=2", "defaults/web.vars": "var_cpu=9" });
    assert.equal(project.resolve({ app }).settings.cpu, 2);
    project.write({ "defaults/myapp.vars": "var_cpu=3" });
    const { settings, warnings } = project.resolve({ app });
    assert.deepEqual(
      [settings.cpu, warnings],
      [3, ["defaults/my-app.vars is ignored, because defaults/myapp.vars exists."]],
    );
    assert.equal(project.resolve({ name: "Web" }).settings.cpu, 9);
  });

  it("lets no name lead out of the folder", () => {
    project.write({ "outside.vars": "var_cpu=9", "defaults/x.vars": "" });
    for (const name of ["../outside", "..\\outside", "a\0b", "x".repeat(300)])
      assert.equal(project.resolve({ name }).settings.cpu, 1);
  });

  it("names files from the project's folder, and wants a named varsDir to exist", () => {
    project.write({ "conf/default.vars": "var_cpu=2" });
    assert.equal(project.resolve({ varsDir: project.path("conf") }).sources.cpu.file, "conf/default.vars");
    assert.match(
      refusal(() => project.resolve({ varsDir: "cnof" })),
      /varsDir "cnof" does not exist/,
    );
    assert.match(
      refusal(() => project.resolve({ varsDir: "conf/default.vars" })),
      /is not a folder/,
    );
  });

  it("sees an edit at once, and shares no list between results", () => {
    project.write({ "default.vars": "var_tags=a" });
    project.resolve().settings.tags.push("spoilt");
    assert.deepEqual(project.resolve().settings.tags, ["a"]);
    project.write({ "default.vars": "var_tags=b" });
    assert.deepEqual(project.resolve().settings.tags, ["b"]);
  });

  const impostors: [string, (path: string) => void, RegExp][] = [
    ["a folder", (path) => mkdirSync(path), /is a folder/],
    ["a pipe", (path) => execFileSync("mkfifo", [path]), /not a regular file/],
    ["a broken link", (path) => symlinkSync("nowhere", path), /link to a file that does not exist/],
    ["a link to itself", (path) => symlinkSync(path, path), /cannot be read \(ELOOP\)/],
    ["1 GB", (path) => (project.write({ "default.vars": "" }), truncateSync(path, 2 ** 30)), /64 KB/],
  ];
  for (const [what, make, message] of impostors) {
    it(`refuses ${what} in a file's place`, () => {
      make(project.path("default.vars"));
      assert.match(refusal(project.resolve), message);
    });
  }

  it("has a reference page and hover texts that match the key table", async () => {
    for (const [path, text] of await renderSettingsDocs()) {
      assert.equal(readFileSync(path, "utf8"), text, `${path} is stale: run npm run docs`);
    }
  });
});

describe("secrets in stack config", () => {
  const project = useProject();
  const secretsOf = (name: string, secret = { vars: true, containers: true }) =>
    configSecretInputs({
      name,
      stackConfig: { cpu: 2, var_pw: "x", ns: ["a", "b"] },
      containerConfig: { ram: 512, mac: "x" },
      secret,
      securePaths: secureConfigPaths(project.dir, "org/lab/dev"),
    });

  it("are only the values that the stack's file marks", () => {
    project.write({
      "Pulumi.yaml": "name: lab\nstackConfigDir: stacks",
      "stacks/Pulumi.dev.yaml": `config:
  helper:vars: { cpu: 2, var_pw: { secure: v1 }, ns: [a, { secure: v1 }] }
  helper:containers: { web: { ram: 512, mac: { secure: v1 } }, all: { secure: v1 } }`,
    });
    assert.deepEqual(secretsOf("web"), { "stack-config": ["var_pw", "ns"], "container-config": ["mac"] });
    assert.deepEqual(secretsOf("db")["container-config"], []);
    assert.deepEqual(secretsOf("all")["container-config"], ["ram", "mac"]);
  });

  it("are all of a secret object where the file does not say which", () => {
    const all = { "stack-config": ["cpu", "var_pw", "ns"], "container-config": [] };
    assert.equal(secureConfigPaths(project.dir, "dev"), undefined);
    for (const text of [
      "config: {}",
      "config: [",
      "environment: [shared]\nconfig: { helper:vars: { var_pw: { secure: v1 } } }",
    ]) {
      project.write({ "Pulumi.dev.yaml": text });
      assert.deepEqual(secretsOf("web", { vars: true, containers: false }), all);
    }
  });
});
