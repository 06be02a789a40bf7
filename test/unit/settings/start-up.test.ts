import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { dirname } from "node:path";
import { CLI, useProject } from "./project";

describe("the command's start-up", () => {
  const project = useProject();

  it("loads for resolve only the libraries that it uses", () => {
    project.write({
      "default.vars": "var_cpu=2",
      "list.cjs": 'process.on("exit", () => console.error(Object.keys(require.cache).join("\\n")));',
    });
    const { stderr } = project.cli(["resolve", "pihole"], { env: { NODE_OPTIONS: "--require ./list.cjs" } });
    const libraries = new Set(stderr.match(/(?<=node_modules\/)[^/]+/g));
    assert.deepEqual([...libraries].sort(), ["commander", "fastest-levenshtein", "ipaddr.js", "zod"]);
    assert.doesNotMatch(stderr, /zod\/v4\/(classic|locales\/de)/);
  });

  it("loads a deferred module once it is used", () => {
    const script = `require("./defer-module").deferModule("zod/v4/locales");
      const z = require("zod/mini");
      z.config(z.locales.de());
      console.log(z.string().safeParse(1).error.issues[0].message);`;
    assert.match(execFileSync(process.execPath, ["-e", script], { cwd: dirname(CLI), encoding: "utf8" }), /erwartet/);
  });
});
