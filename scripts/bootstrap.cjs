// Set-up shared by the npm scripts. Plain JavaScript, since on a fresh clone nothing is installed yet.
const { spawn, spawnSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");

const ROOT = path.resolve(__dirname, "..");
const CACHE = path.join(process.env.XDG_CACHE_HOME || path.join(os.homedir(), ".cache"), "pulumi-helper-container");

const LOG = path.join(CACHE, "set-up.log");

/** Set-up talks on stderr only: stdout belongs to the command that asked for it. */
function say(message) {
  console.error(`[set-up] ${message}`);
}

// Set-up is synchronous, so another process has to count the seconds. It ends with this one.
const TICKER = `const [line, began] = [process.argv[1], Date.now()];
setInterval(() => process.stderr.write("\\r" + (line + Math.round((Date.now() - began) / 1000) + " s").slice(1 - process.stderr.columns)), 1000);
process.stdin.on("end", () => process.exit()).resume();`;

let output = 2;

/** One part of the set-up: one line with its progress, and all that its commands print in the log. */
function part(title, work) {
  fs.mkdirSync(CACHE, { recursive: true });
  const log = fs.openSync(LOG, fs.statSync(LOG, { throwIfNoEntry: false })?.size > 2 ** 20 ? "w" : "a");
  const start = fs.fstatSync(log).size;
  fs.writeSync(log, `\n==> ${title}, ${new Date().toISOString()}\n`);
  const [line, began, before] = [`[set-up] ${title} ... `, Date.now(), output];
  const ticker =
    process.stderr.isTTY && spawn(process.execPath, ["-e", TICKER, line], { stdio: ["pipe", "ignore", 2] });
  process.stderr.write(line);
  let result = "failed";
  output = log;
  try {
    work();
    result = `done (${Math.round((Date.now() - began) / 1000)} s)`;
  } catch (cause) {
    const tail = fs.readFileSync(LOG).subarray(start).toString().trim().split("\n").slice(1).slice(-10);
    throw new Error([cause.message, ...tail, `Full log: ${LOG}`].join("\n"), { cause });
  } finally {
    output = before;
    fs.closeSync(log);
    if (ticker) ticker.kill("SIGKILL");
    process.stderr.write(`${ticker ? `\r\x1b[K${line}` : ""}${result}\n`);
  }
}

function run(command, args, options = {}) {
  const shell = process.platform === "win32" && command === "npm";
  const { status, error } = spawnSync(command, args, {
    cwd: ROOT,
    stdio: ["ignore", output, output],
    shell,
    ...options,
  });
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

/** Installs the Debian packages that are missing, and neither starts nor enables their services. Needs root if any is. */
function installPackages(names) {
  const format = "${Package} ${db:Status-Status}\n";
  const installed = spawnSync("dpkg-query", ["-W", "-f", format, ...names], { encoding: "utf8" }).stdout.split("\n");
  const missing = names.filter((name) => !installed.includes(`${name} installed`));
  if (missing.length === 0) return;
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  const noServices = `DPkg::Path=${path.join(__dirname, "no-services")}:/usr/sbin:/usr/bin:/sbin:/bin`;
  const apt = (...args) => run("apt-get", ["-qq", "-o", "DPkg::Lock::Timeout=300", "-o", noServices, ...args], { env });
  part(`Installing with apt: ${missing.join(" ")}`, () => {
    apt("update");
    apt("install", "-y", "--no-install-recommends", ...missing);
  });
}

function installDependencies() {
  const { dependencies, devDependencies } = require("../package.json");
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.every((name) => changedAt(`node_modules/${name}/package.json`))) return;
  part("Installing the npm dependencies", () =>
    run("npm", ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"]),
  );
}

function build() {
  const stamp = "node_modules/.cache/built";
  const sources = fs.readdirSync(path.join(ROOT, "provider"), { recursive: true });
  const newest = Math.max(changedAt("scripts/bundle.cjs"), ...sources.map((file) => changedAt(`provider/${file}`)));
  if (changedAt("dist") && changedAt(stamp) > newest) return;
  const started = new Date();
  part("Compiling provider/ to dist/", () => run("npm", ["run", "--silent", "build"]));
  fs.mkdirSync(path.join(ROOT, path.dirname(stamp)), { recursive: true });
  fs.writeFileSync(path.join(ROOT, stamp), "");
  fs.utimesSync(path.join(ROOT, stamp), started, started);
}

/** Makes node_modules/ and dist/ current. */
function bootstrap() {
  installDependencies();
  build();
}

module.exports = { CACHE, ROOT, bootstrap, cached, findOnPath, installDependencies, installPackages, part, run, say };

if (require.main === module) bootstrap();
