// Loads the simulation with provider/ as one module, in which a mend can be undone.
import assert from "node:assert/strict";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { compileFunction } from "node:vm";
import { build, type Plugin } from "esbuild";
import type { Patch } from "./mutations";

const PROVIDER = path.resolve(__dirname, "../../provider");

function patched(file: string, patches: readonly Patch[]): string {
  let text = fs.readFileSync(file, "utf8").replaceAll("__dirname", JSON.stringify(path.dirname(file)));
  for (const [name, mended, undone] of patches) {
    if (path.join(PROVIDER, name) !== file) continue;
    assert.ok(text.includes(mended), `${name} no longer has: ${mended}`);
    text = text.replace(mended, undone);
  }
  return text;
}

export async function loadSimulation(
  patches: readonly Patch[],
  entry = "simulate.ts",
): Promise<typeof import("./simulate")> {
  for (const [name] of patches) assert.ok(fs.existsSync(path.join(PROVIDER, name)), `There is no ${name}`);
  const patching: Plugin = {
    name: "patching",
    setup: (bundler) =>
      bundler.onLoad({ filter: /\.ts$/ }, (file) => ({ contents: patched(file.path, patches), loader: "ts" })),
  };
  const { outputFiles } = await build({
    entryPoints: [path.resolve(__dirname, entry)],
    ...{ bundle: true, packages: "external", platform: "node", target: "node20", write: false },
    plugins: [patching],
  });
  const module = { exports: {} };
  compileFunction(outputFiles![0].text, ["module", "require"], { filename: "simulation.js" })(
    module,
    createRequire(__filename),
  );
  return module.exports as typeof import("./simulate");
}
