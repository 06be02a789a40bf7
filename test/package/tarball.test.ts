import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { extract } from "tar";
import lock from "../../package-lock.json";
import { ROOT } from "../../scripts/bootstrap.cjs";
import { assertLifeCycle, newProject } from "./project";
import { copyOfCheckout, pack, run, scratch, tools } from "./support";

const PERMISSIVE = /^(MIT|ISC|BSD-[23]-Clause|0BSD|Apache-2\.0|BlueOak-1\.0\.0|Unlicense|CC0-1\.0|CC-BY-3\.0)$/;

const BUNDLES = ["dist/bundled/index.js", "dist/bundled/provider.js"];

function filesIn(folder: string): string[] {
  const names = fs.readdirSync(folder, { recursive: true }) as string[];
  return names.filter((name) => fs.statSync(path.join(folder, name)).isFile());
}

function unpack(tarball: string): string {
  const cwd = fs.mkdtempSync(path.join(scratch, "unpacked-"));
  extract({ file: tarball, cwd, strip: 1, sync: true });
  return cwd;
}

describe("the tarball", () => {
  let source: string, tarball: string, unbuilt: string;

  before(async () => {
    source = await copyOfCheckout();
    unbuilt = await pack(source, "--ignore-scripts");
    fs.mkdirSync(path.join(source, "dist/removed"), { recursive: true });
    for (const file of ["removed/old.js", "old.d.ts", "old.json"])
      fs.writeFileSync(path.join(source, "dist", file), "");
    tarball = await pack(source, "--ignore-scripts=false");
  });

  it("holds compiled code, types, data, scripts and the manual, and nothing stale", () => {
    const expected = filesIn(path.join(source, "provider")).flatMap((file) => {
      if (file.endsWith(".ts")) return [".js", ".d.ts"].map((ending) => `dist/${file.slice(0, -3)}${ending}`);
      return `${file.endsWith(".json") ? "dist" : "provider"}/${file}`;
    });
    const actual = filesIn(unpack(tarball)).filter((file) => file !== "README.md");
    const manual = filesIn(path.join(source, "docs")).map((page) => `docs/${page}`);
    assert.deepEqual(actual.sort(), [...expected, ...manual, ...BUNDLES, "LICENSE", "package.json"].sort());
  });

  it("has no library in its bundles but zod, whose licence they carry", () => {
    const licence = fs.readFileSync(path.join(ROOT, "node_modules/zod/LICENSE"), "utf8");
    for (const bundle of BUNDLES) {
      const text = fs.readFileSync(path.join(unpack(tarball), bundle), "utf8");
      const libraries = [...text.matchAll(/^\/\/ .*node_modules\/([^/]+)\//gm)].map(([, name]) => name);
      assert.deepEqual([[...new Set(libraries)], text.includes(licence)], [["zod"], true]);
    }
  });

  it("passes publint and arethetypeswrong", async () => {
    await run(ROOT, ["npx", "--no", "--", "publint", "run", "--strict", tarball]);
    await run(ROOT, ["npx", "--no", "--", "attw", "--no-definitely-typed", tarball]);
  });

  it("depends on nothing that is copyleft", () => {
    const others = Object.keys(lock.packages).flatMap((folder) => {
      if ((lock.packages as any)[folder].dev) return [];
      const manifest = path.join(ROOT, folder, "package.json");
      const facts = fs.existsSync(manifest) ? JSON.parse(fs.readFileSync(manifest, "utf8")) : {};
      const { license = facts.license ?? facts.licenses?.[0].type } = (lock.packages as any)[folder];
      // An optional package that is not installed here, and whose licence the lock file does not know.
      if (license === undefined && !fs.existsSync(manifest)) return [];
      const isPermissive = (name: string) => PERMISSIVE.test(name.replace(/[()]/g, ""));
      return String(license).split(" OR ").some(isPermissive) ? [] : `${folder}: ${license}`;
    });
    assert.deepEqual(others, []);
  });

  it("says what to do when it was installed without being built", async () => {
    const command = [process.execPath, "provider/cli/launcher.cjs", "init"];
    await assert.rejects(run(unpack(unbuilt), command), /without its compiled code[^]*npm pack/);
  });

  it("works with npm without scripts, TypeScript as CommonJS, Node 20", async () => {
    const project = newProject("typescript", tools().node20);
    await project.inside("npm", "install", "--ignore-scripts", tarball);
    const advice = await project.inside("npx", "--no", "helper-container", "init");
    for (const [command] of advice.matchAll(/npm install.*/g))
      await project.inside("sh", "-c", `${command} --ignore-scripts`);
    await project.inside("npx", "--no", "--", "tsc", "--outDir", "compiled");
    await assertLifeCycle(project, "compiled/index.js", 20);
  });

  it("works with pnpm, an ES module with named imports, no TypeScript, Node 22", async () => {
    const project = newProject("module", tools().node22, { type: "module" });
    await project.inside("node", tools().pnpm, "add", "--ignore-scripts", tarball, "@pulumi/pulumi");
    await project.inside("node", tools().pnpm, "exec", "helper-container", "init", "sample");
    project.write("index.js", fs.readFileSync(path.join(project.dir, "sample/index.ts"), "utf8"));
    await project.inside("node", tools().pnpm, "exec", "helper-container", "init");
    const names = "containerArgs, explainExitCode, HelperError, HelperInstall, parseVars, resolveSettings";
    project.write("index.js", `import { ${names} } from "pulumi-helper-container";\n`);
    await assertLifeCycle(project, "index.js", 22);
  });
});
