// `npm run check:upstream`: runs test/upstream/ in a lab, against real checkouts of upstream.
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { ROOT, installPackages } = require("./bootstrap.cjs");
const { labObstacle } = require("../test/lab/run.cjs");

const USAGE = `Usage: npm run check:upstream -- [DIR [CORE_DIR]] [APP...] [--rehearse] [--addons] [--write] [mocha options]
DIR is a checkout of community-scripts/ProxmoxVE or ProxmoxVED; default: UPSTREAM_DIR, else ../ProxmoxVE.
CORE_DIR is one of community-scripts/core. APP rehearses only that app, and --rehearse all, with no real install.
--addons rehearses the add-ons in place of the apps: all, or those that are named.
--write stores the rehearsal's results as the expected ones.`;

const given = process.argv.slice(2);
const args = given.filter((arg) => !["--rehearse", "--addons", "--write"].includes(arg));
const addons = given.includes("--addons");
const firstOption = args.findIndex((arg) => arg.startsWith("-"));
const mochaOptions = firstOption < 0 ? [] : args.splice(firstOption);
const resolve = (folder) => path.resolve(process.env.INIT_CWD ?? ".", folder);
const takeFolder = (marker) =>
  args[0] && fs.existsSync(resolve(`${args[0]}/${marker}`)) ? resolve(args.shift()) : undefined;
const dir = takeFolder("ct") ?? resolve(process.env.UPSTREAM_DIR ?? path.join(ROOT, "../ProxmoxVE"));
const coreDir = takeFolder("lxc");

const folder = addons ? "tools/addon" : "ct";
const missing = [folder, ...args.map((app) => `${folder}/${app}.sh`)].find(
  (name) => !fs.existsSync(path.join(dir, name)),
);
if (missing) {
  console.error(`${dir} has no ${missing}.\n${USAGE}`);
  process.exit(2);
}

// One of the rehearsal's stubs is a preloaded library.
if (!labObstacle()) installPackages(["gcc", "libc6-dev"]);
const installs = args.length === 0 && !addons && !given.includes("--rehearse");
const files = [...(installs ? ["checkout"] : []), "rehearsal"].map((name) => `test/upstream/${name}.check.ts`);
const logs = fs.mkdtempSync(path.join(os.tmpdir(), "rehearsal-"));
const mocha = [process.execPath, require.resolve("mocha/bin/mocha.js"), "--timeout", "30m", ...mochaOptions];
const { status } = spawnSync(process.execPath, ["test/lab/run.cjs", ...mocha, ...files], {
  cwd: ROOT,
  stdio: "inherit",
  env: {
    ...process.env,
    ...(installs && { LAB_PACKAGES: "upstream logrotate" }),
    UPSTREAM_SOURCE: JSON.stringify({ dir, coreDir }),
    REHEARSAL: JSON.stringify({ apps: args, addons, write: given.includes("--write"), logs }),
  },
});
if (status === 0 && args.length === 0) fs.rmSync(logs, { recursive: true });
else console.error(`The rehearsal's logs are in ${logs}`);
process.exitCode = status ?? 1;
