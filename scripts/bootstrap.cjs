// Set-up shared by the npm scripts. Plain JavaScript, since on a fresh clone nothing is installed yet.
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");

const ROOT = path.resolve(__dirname, "..");
const CACHE = path.join(process.env.XDG_CACHE_HOME || path.join(os.homedir(), ".cache"), "pulumi-helper-container");

/** Set-up talks on stderr only: stdout belongs to the command that asked for it. */
function say(message) {
  console.error(`[set-up] ${message}`);
}

function run(command, args, options = {}) {
  const shell = process.platform === "win32" && command === "npm";
  const { status, error } = spawnSync(command, args, { cwd: ROOT, stdio: ["ignore", 2, 2], shell, ...options });
  if (status !== 0)
    throw new Error(`${command} ${args.join(" ")} failed: ${error?.message ?? `exit status ${status}`}`);
}

function findOnPath(name, folders = (process.env.PATH ?? "").split(path.delimiter)) {
  const file = process.platform === "win32" ? `${name}.exe` : name;
  return folders.map((folder) => path.resolve(folder, file)).find((candidate) => fs.existsSync(candidate));
}

const changedAt = (file) => fs.statSync(path.resolve(ROOT, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function removeAbandonedDrafts() {
  const yesterday = Date.now() - 24 * 60 * 60 * 1000;
  for (const name of fs.readdirSync(CACHE).filter((entry) => entry.includes(".draft-"))) {
    const draft = path.join(CACHE, name);
    if (changedAt(draft) < yesterday) fs.rmSync(draft, { recursive: true, force: true });
  }
}

/** Returns the cache folder `name`. `fill` makes it under another name first, so that nobody sees half of it. */
function cached(name, fill) {
  const folder = path.join(CACHE, name);
  if (fs.existsSync(folder)) return folder;
  fs.mkdirSync(CACHE, { recursive: true });
  removeAbandonedDrafts();
  const draft = fs.mkdtempSync(`${folder}.draft-`);
  try {
    fs.chmodSync(draft, 0o755);
    fill(draft);
    fs.renameSync(draft, folder);
  } catch (error) {
    if (!fs.existsSync(folder)) throw error;
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** Installs the Debian packages that are missing. Needs root if any is. */
function installPackages(names) {
  const format = "${Package} ${db:Status-Status}\n";
  const installed = spawnSync("dpkg-query", ["-W", "-f", format, ...names], { encoding: "utf8" }).stdout.split("\n");
  const missing = names.filter((name) => !installed.includes(`${name} installed`));
  if (missing.length === 0) return;
  say(`Installing with apt: ${missing.join(" ")}`);
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  const apt = (...args) => run("apt-get", ["-qq", "-o", "DPkg::Lock::Timeout=300", ...args], { env });
  apt("update");
  apt("install", "-y", "--no-install-recommends", ...missing);
}

function installDependencies() {
  const { dependencies, devDependencies } = require("../package.json");
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.every((name) => changedAt(`node_modules/${name}/package.json`))) return;
  say("Installing the npm dependencies (npm ci)");
  run("npm", ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"]);
}

function build() {
  const stamp = "node_modules/.cache/built";
  const sources = fs.readdirSync(path.join(ROOT, "provider"), { recursive: true });
  const newest = Math.max(...sources.map((file) => changedAt(path.join("provider", file))));
  if (changedAt("dist") && changedAt(stamp) > newest) return;
  say("Compiling provider/ to dist/ (npm run build)");
  const started = new Date();
  run("npm", ["run", "--silent", "build"]);
  fs.mkdirSync(path.join(ROOT, path.dirname(stamp)), { recursive: true });
  fs.writeFileSync(path.join(ROOT, stamp), "");
  fs.utimesSync(path.join(ROOT, stamp), started, started);
}

/** Makes node_modules/ and dist/ current. */
function bootstrap() {
  installDependencies();
  build();
}

module.exports = { CACHE, ROOT, bootstrap, cached, findOnPath, installDependencies, installPackages, run, say };

if (require.main === module) bootstrap();
