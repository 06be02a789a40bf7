// `npm test -- [TIER] [FILE...] [mocha options]`: runs the tiers, and ends with one line of totals.
const { spawn } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { labObstacle, prepareLab } = require("../test/lab/run.cjs");
const { ROOT, bootstrap, installPackages, run } = require("./bootstrap.cjs");
const { pulumiCli } = require("./pulumi-cli.cjs");

// No test reaches GitHub: one that needs it starts a server of its own.
process.env.HELPER_GITHUB_API_URL = "file:///no-github";

const IN_CI = process.env.CI === "true";

function requireRegistry() {
  try {
    run("npm", ["view", "zod", "name", "--fetch-retries=0", "--fetch-timeout=20000"], { stdio: "ignore" });
  } catch {
    throw new Error("The npm registry does not answer.");
  }
}

const inLab = (file) => [path.join(ROOT, "test/lab/run.cjs"), "--nodes", /\/cluster\//.test(file) ? "2" : "1"];

/** `prepare` throws the reason why a tier cannot run. Except in the unit tier, each file gets a process of its own. */
const TIERS = {
  package: { folder: "test/package", prepare: () => [prepareLab(), requireRegistry()] },
  lab: { folder: "test/on-node", prepare: prepareLab, wrap: (file) => [...inLab(file), process.execPath] },
  // The wizard is tested in a terminal. A machine that can run a lab can also install tmux.
  engine: { folder: "test/engine", prepare: () => [pulumiCli(), labObstacle() || installPackages(["tmux"])] },
  unit: { folder: "test/unit", prepare: () => labObstacle() || installPackages(["openssh-client"]), together: true },
};

function testFiles(folder) {
  if (!fs.existsSync(path.join(ROOT, folder))) return [];
  return fs
    .readdirSync(path.join(ROOT, folder), { recursive: true })
    .filter((file) => file.endsWith(".test.ts"))
    .map((file) => `${folder}/${file.replaceAll(path.sep, "/")}`);
}

/** Splits the arguments into tiers, test files or folders, and options for mocha. */
function parseArguments(args) {
  const tiers = Object.hasOwn(TIERS, args[0]) ? [args.shift()] : Object.keys(TIERS);
  const isPath = (arg) => /^(\.\/)?test\//.test(arg) || arg.endsWith(".test.ts");
  if (args[0] && !isPath(args[0]) && !args[0].startsWith("-")) {
    throw new Error(`Usage: npm test -- [${Object.keys(TIERS).join("|")}] [FILE...] [mocha options]`);
  }
  const paths = args.filter(isPath).map((arg) => path.resolve(ROOT, arg));
  const isWanted = (file) => paths.length === 0 || paths.some((start) => path.join(ROOT, file).startsWith(start));
  return { tiers, isWanted, options: args.filter((arg) => !isPath(arg)) };
}

/** The mocha runs of a tier, the longest file first, so that the last to finish is a short one. */
function jobsOf(name, files) {
  const { together, wrap = () => [] } = TIERS[name];
  if (together) return [{ title: name, before: [], files }];
  const size = (file) => fs.statSync(path.join(ROOT, file)).size;
  return files.sort((a, b) => size(b) - size(a)).map((file) => ({ title: file, before: wrap(file), files: [file] }));
}

async function runMocha({ title, before, files }, options, totalsFile, live) {
  const reporter = [
    "--reporter",
    require.resolve("./run-tests-reporter.cjs"),
    "--reporter-option",
    `totals=${totalsFile}`,
  ];
  const mocha = [require.resolve("mocha/bin/mocha.js"), ...reporter, ...(IN_CI ? ["--forbid-only"] : [])];
  const stdio = live ? ["ignore", "inherit", "inherit"] : ["ignore", "pipe", "pipe"];
  const started = Date.now();
  const child = spawn(process.execPath, [...before, ...mocha, ...files, ...options], { cwd: ROOT, stdio });
  const output = [];
  for (const stream of [child.stdout, child.stderr]) stream?.on("data", (chunk) => output.push(chunk));
  const status = await new Promise((resolve) => child.on("close", resolve));
  if (!live) console.log(`== ${title} (${Math.round((Date.now() - started) / 1000)} s)\n${Buffer.concat(output)}`);
  const totals = fs.existsSync(totalsFile) ? JSON.parse(fs.readFileSync(totalsFile, "utf8")) : {};
  // A file that cannot be loaded, or a lab that cannot start, is a failure too.
  const failed = totals.failures || (status === 0 && totals.end ? 0 : 1);
  return { title, passed: totals.passes ?? 0, skipped: totals.pending ?? 0, failed };
}

async function runAll(jobs, options) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "helper-container-totals-"));
  process.on("exit", () => fs.rmSync(folder, { recursive: true, force: true }));
  // Not sooner: set-up is synchronous, so a handler would make it deaf to Ctrl-C.
  for (const signal of ["SIGINT", "SIGTERM"])
    process.on(signal, () => process.exit(128 + os.constants.signals[signal]));
  // A lab test waits about as long as it computes.
  const limit = require("p-limit")(Number(process.env.TEST_JOBS) || Math.min(os.availableParallelism() * 2, 6));
  const start = (job, index) => runMocha(job, options, path.join(folder, `${index}.json`), jobs.length === 1);
  return Promise.all(jobs.map((job, index) => limit(start, job, index)));
}

async function main() {
  const { tiers, isWanted, options } = parseArguments(process.argv.slice(2));
  bootstrap();
  const notRun = [];
  const jobs = tiers.flatMap((name) => {
    const files = testFiles(TIERS[name].folder).filter(isWanted);
    if (files.length === 0) return [];
    try {
      TIERS[name].prepare();
      return jobsOf(name, files);
    } catch (error) {
      notRun.push(`The ${name} tier did not run. ${error.message}`);
      return [];
    }
  });

  const results = await runAll(jobs, options);
  const sum = (key) => results.reduce((total, result) => total + result[key], 0);
  const failed = sum("failed") + (IN_CI ? sum("skipped") + notRun.length : 0);
  for (const { title, failed } of results) if (failed > 0) console.log(`Failed: ${title}`);
  for (const { title, skipped } of results) if (skipped > 0) console.log(`Skipped: ${skipped} in ${title}`);
  for (const line of notRun) console.log(line);
  if (failed > sum("failed")) console.log("Under CI=true, what did not run counts as failed.");
  if (failed + sum("passed") === 0) console.log("No test ran.");
  console.log(`${sum("passed")} passed, ${failed} failed`);
  process.exitCode = failed > 0 || sum("passed") === 0 ? 1 : 0;
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
