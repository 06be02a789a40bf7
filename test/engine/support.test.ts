import * as pulumi from "@pulumi/pulumi";
import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { createProject, failure } from "../support/engine";

describe("the tests' Pulumi project", () => {
  it("gives the program its folder, config and environment, and runs a dynamic provider there", async () => {
    const provider = { create: async () => ({ id: "one", outs: { cwd: process.cwd() } }) };
    const project = await createProject({
      files: { "default.vars": "var_cpu=3" },
      config: { "helper:vars": { ram: 512 }, "helper:containers.web.pw": { secret: "hidden-word" } },
      env: { var_disk: "9" },
      program: () => {
        const resource = new (class extends pulumi.dynamic.Resource {})(provider, "probe", { cwd: undefined });
        return {
          file: fs.readFileSync(path.join(pulumi.getRootDirectory(), "default.vars"), "utf8"),
          vars: new pulumi.Config("helper").getObject("vars"),
          containers: new pulumi.Config("helper").getSecretObject("containers"),
          disk: process.env.var_disk,
          cwd: (resource as any).cwd,
        };
      },
    });

    const { outputs, changes } = await project.up();

    const containers = { web: { pw: "hidden-word" } };
    assert.deepEqual(outputs, { file: "var_cpu=3", vars: { ram: 512 }, containers, disk: "9", cwd: project.dir });
    assert.deepEqual(changes, { create: 2 });
    assert.equal(process.env.var_disk, undefined);
    assert.deepEqual(
      (await project.resources()).map(({ id }) => id),
      ["one"],
    );
    assert.doesNotMatch(await project.stateText(), /hidden-word/);
  });

  it("loads a program file afresh for each operation", async () => {
    const project = await createProject({ files: { "index.js": "exports.version = 1;" } });
    project.program = path.join(project.dir, "index.js");
    assert.deepEqual((await project.up()).outputs, { version: 1 });

    project.writeFiles({ "index.js": 'throw new Error("second version");' });

    assert.match(await failure(project.preview()), /second version/);
  });
});
