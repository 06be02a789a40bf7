// `node life-cycle.cjs PROGRAM`, in a lab and a project's folder: takes it from preview to destroy, and prints as JSON
// what it saw. Halfway the folder is moved and gets CRLF line ends, as a checkout on Windows would.
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { pulumiCli } = require("../../scripts/pulumi-cli.cjs");

let cwd = process.cwd();

function run([command, ...args], input = "") {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, input, encoding: "utf8" });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")}: ${error ?? stdout + stderr}`);
  return stdout.trim();
}

function operate(operation, ...flags) {
  if (pulumiCli().hasLanguageHost)
    return run(["pulumi", operation, "--diff", ...(operation === "up" ? ["--yes"] : []), ...flags]);
  return run(["node", path.join(__dirname, "operate.cjs"), operation, process.argv[2], ...flags]);
}

function moveAndUseCrlf() {
  fs.renameSync(cwd, (cwd = `${cwd} moved`));
  for (const entry of fs.readdirSync(cwd, { withFileTypes: true }).filter((entry) => entry.isFile())) {
    const file = path.join(cwd, entry.name);
    fs.writeFileSync(file, fs.readFileSync(file, "utf8").replaceAll("\n", "\r\n"));
  }
}

const guests = () => JSON.parse(run(["pvesh", "get", "/cluster/resources", "--type", "vm", "--output-format", "json"]));

run(["pulumi", "stack", "init", "dev"]);
for (const [key, value] of Object.entries(JSON.parse(process.env.LAB_CONFIG)))
  run(["pulumi", "config", "set", key.endsWith("privateKey") ? "--secret" : "--plaintext", key], value);

const seen = { node: run(["node", "--version"]), preview: operate("preview"), afterPreview: guests().length };
operate("up");
const ctid = String(guests()[0].vmid);
seen.config = run(["pct", "config", ctid]);
seen.motd = run(["pct", "exec", ctid, "--", "cat", "/etc/motd"]);
seen.addresses = run(["pct", "exec", ctid, "--", "hostname", "-I"]).split(" ");
seen.ip = run(["pulumi", "stack", "output", "ip"]);
moveAndUseCrlf();
run(["pulumi", "stack", "select", "dev"]);
operate("preview", "--expect-no-changes");
run(["pulumi", "destroy", "--yes", "--skip-preview"]);
console.log(JSON.stringify({ ...seen, afterDestroy: guests().length }));
