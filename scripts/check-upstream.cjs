// `npm run check:upstream -- DIR [CORE_DIR]`: runs test/upstream/ in a lab, against real checkouts of upstream.
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { ROOT } = require("./bootstrap.cjs");

const args = process.argv.slice(2);
const firstOption = args.findIndex((arg) => arg.startsWith("-"));
const mochaOptions = firstOption < 0 ? [] : args.splice(firstOption);
const [dir, coreDir] = args.map((folder) => path.resolve(process.env.INIT_CWD ?? ".", folder));

if (!dir || args.length > 2 || !fs.existsSync(path.join(dir, "ct"))) {
  console.error("Usage: npm run check:upstream -- DIR [CORE_DIR] [mocha options]");
  console.error(
    "DIR is a checkout of community-scripts/ProxmoxVE or ProxmoxVED, and CORE_DIR one of community-scripts/core.",
  );
  process.exit(2);
}

const mocha = [process.execPath, require.resolve("mocha/bin/mocha.js"), "--timeout", "30m", ...mochaOptions];
const { status } = spawnSync(process.execPath, ["test/lab/run.cjs", ...mocha, "test/upstream/checkout.check.ts"], {
  cwd: ROOT,
  stdio: "inherit",
  env: { ...process.env, LAB_PACKAGES: "upstream logrotate", UPSTREAM_SOURCE: JSON.stringify({ dir, coreDir }) },
});
process.exitCode = status ?? 1;
