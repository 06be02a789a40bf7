import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import * as pulumi from "@pulumi/pulumi";
import { HelperContainer, HelperInstall } from "pulumi-helper-container";
import { createProject, failure } from "../../support/engine";
import * as lab from "../../support/lab";

const urnOf = (name: string) => `urn:pulumi:dev::test::pulumi-nodejs:dynamic/helper:HelperContainer::${name}`;

describe("with Pulumi's engine", () => {
  beforeEach(lab.reset);

  it("a HelperInstall follows its container's replacement, and no other change of it", async () => {
    const program = (ram: number) => () => {
      const box = new HelperContainer("box", { vars: { ram } });
      new HelperInstall("inside", { ctid: box.ctid, steps: [{ name: "once", run: "echo ran >>/root/ran" }] });
    };
    const project = await createProject({ program: program(512) });
    await project.up();
    project.program = program(600);
    const { text, changes } = await project.preview();
    assert.deepEqual([changes.replace, /\[unknown\]: `ctid` .*not known yet/.test(text)], [undefined, true], text);
    assert.equal((await project.up({ replace: [urnOf("box")] })).changes.replace, 2);
    assert.equal(lab.inGuest(100, "cat /root/ran"), "ran");
  });

  it("a secret address is unknown in preview, import points to adopt, and an unknown ID is called that", async () => {
    const project = await createProject({
      program() {
        const dns = new HelperContainer("dns", { vars: { net: pulumi.secret("192.0.2.53/24") }, started: false });
        new HelperContainer("web", { vars: { net: "192.0.2.54/24", gateway: dns.ip }, started: false });
      },
    });
    assert.match((await project.preview()).text, /gateway\s*: (\[unknown\]|output<string>|\[secret\])/);
    await project.up();
    assert.match(lab.config(101).net0, /gw=192\.0\.2\.53/);

    project.program = () => {
      const other = new HelperContainer("other", {});
      new HelperContainer("web", { vars: { ctid: other.ctid.apply((id) => id - 1) } });
    };
    assert.match(
      (await project.preview()).text,
      /\[unknown\]: `ctid` may change from 101 to \[unknown\]\. Its value is not known yet, and another value needs a new container/,
    );
    project.program = () => void new HelperContainer("old", {}, { import: "105" });
    const text = await failure(project.preview());
    assert.deepEqual([/`adopt: true`/.test(text), /^\s+at /m.test(text)], [true, false], text);
  });

  it("the provider falls back on plain lines where the SDK hides its internals", () => {
    const script = path.join(process.env.LAB_DIR, "hidden.js");
    fs.writeFileSync(
      script,
      `const Module = require("module"), load = Module._load;
      Module._load = (name, ...rest) => { if (name.startsWith("@pulumi/pulumi/")) throw new Error("not exported"); return load(name, ...rest); };
      require("${path.resolve(__dirname, "../../../dist/resource/provider")}");
      require("${path.resolve(__dirname, "../../../dist/resource/engine-reporter")}").engineReporter("${urnOf("web")}").warn("said");`,
    );
    const { status, stderr } = spawnSync(process.execPath, [script, "127.0.0.1:1"], { encoding: "utf8" });
    assert.deepEqual([status, /web: said/.test(stderr)], [0, true], stderr);
  });
});
