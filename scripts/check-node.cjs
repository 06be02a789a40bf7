// `npm run check:node -- --host pve.lan`: this checkout's `helper-container selftest`, with the set-up that it needs.
const fs = require("node:fs");
const path = require("node:path");
const { bootstrap } = require("./bootstrap.cjs");
const { pulumiCli } = require("./pulumi-cli.cjs");

function flagsOfLab() {
  const config = JSON.parse(process.env.LAB_CONFIG);
  const identity = path.join(process.env.LAB_DIR, "selftest-key");
  fs.writeFileSync(identity, config["helper:privateKey"], { mode: 0o600 });
  return ["--host", config["helper:host"], "--host-key", config["helper:hostKey"], "--identity", identity];
}

bootstrap();
const flags = process.argv.slice(2);
const namesNode = () => flags.some((flag) => /^(--host(=|$)|--stack(=|$)|-s)/.test(flag));
if (process.env.LAB_CONFIG && !namesNode()) flags.push(...flagsOfLab());
if (namesNode()) process.env.PATH = pulumiCli().path;
// --identity and --stack are meant from where npm was called.
if (process.env.npm_lifecycle_event === "check:node") process.chdir(process.env.INIT_CWD ?? ".");
process.argv.splice(2, Infinity, "selftest", ...flags);
require("../provider/cli/launcher.cjs");
