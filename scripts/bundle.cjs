// After the compiler: one file for each of the package's entry points. Pulumi starts the program and the provider anew
// for every operation, and loading 290 modules would cost each of them a tenth of a second.
const fs = require("node:fs");
const path = require("node:path");
const { build } = require("esbuild");
const { dependencies, peerDependencies } = require("../package.json");

const ROOT = path.resolve(__dirname, "..");
/** Over a third of those modules are zod's, most of them translations that nothing here uses. */
const INLINED = "zod";
const licence = fs.readFileSync(
  require.resolve(`${INLINED}/package.json`).replace(/package\.json$/, "LICENSE"),
  "utf8",
);

/** Data is read from the compiler's copy: parsing it as JSON is ten times as fast as compiling it. */
const dataStaysOut = {
  name: "data stays out",
  setup: (bundler) =>
    bundler.onResolve({ filter: /\.json$/ }, ({ resolveDir, path: file }) => ({
      path: `../${path.relative(path.join(ROOT, "provider"), path.join(resolveDir, file)).replaceAll("\\", "/")}`,
      external: true,
    })),
};

build({
  absWorkingDir: ROOT,
  entryPoints: { index: "provider/index.ts", provider: "provider/resource/provider.ts" },
  // As deep as provider/ssh, from where `shippedScript` finds the package's root.
  outdir: "dist/bundled",
  bundle: true,
  platform: "node",
  target: "node20",
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => name !== INLINED),
  footer: { js: `/* This file includes parts of ${INLINED}.\n\n${licence}*/` },
  plugins: [dataStaysOut],
  logLevel: "warning",
}).catch(() => (process.exitCode = 1));
