// `npm run check:installs -- DIR [APP...]`: fills the stand-in internet, then installs the apps from it in a lab.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { prepareLab } from "../test/lab/run.cjs";
import { ADDON_TRIALS } from "../test/upstream/installs/addons";
import { TRIALS } from "../test/upstream/installs/apps";
import { fill } from "../test/upstream/installs/fill";
import { offersOf, titleOf, type Trial } from "../test/upstream/installs/trial";
import { findOnPath, installPackages, ROOT } from "./bootstrap.cjs";

const [folder, ...slugs] = process.argv.slice(2);
const dir = path.resolve(process.env.INIT_CWD ?? ".", folder ?? "");
const all = [...TRIALS, ...ADDON_TRIALS];
const known = [...new Set(all.map(({ slug }) => slug))].sort();

if (!folder || !fs.existsSync(path.join(dir, "ct")) || slugs.some((slug) => !known.includes(slug))) {
  console.error("Usage: npm run check:installs -- DIR [APP...]");
  console.error(`DIR is a checkout of community-scripts/ProxmoxVE. The apps and add-ons: ${known.join(" ")}`);
  process.exit(2);
}

process.env.LAB_TEMPLATES = "internet";
const templates: string = prepareLab().template;
const clients = Object.entries({ pip3: "python3-pip", mvn: "maven" }).filter(([command]) => !findOnPath(command));
installPackages(["binutils", "gpg", "gpg-agent", "unzip", "zip", ...clients.map(([, name]) => name)]);

function foldersOf(trial: Trial): string[] {
  const template = trial.debian ? path.join(templates, `debian-${trial.debian}`) : templates;
  return offersOf(trial).map((offer) => fill(offer, template, titleOf(trial)));
}

const lacksGo = slugs.length === 0 && !findOnPath("go");
if (lacksGo) console.error("tailscale is left out: building it takes Go.");
const trials = all.filter(({ slug }) => (slugs.length === 0 ? slug !== "tailscale" || !lacksGo : slugs.includes(slug)));
const folders = Object.fromEntries(trials.map((trial) => [titleOf(trial), foldersOf(trial)]));

const mocha = [process.execPath, require.resolve("mocha/bin/mocha.js"), "--timeout", "30m"];
const check = "test/upstream/installs/installs.check.ts";
const { status } = spawnSync(process.execPath, ["test/lab/run.cjs", ...mocha, check], {
  cwd: ROOT,
  stdio: "inherit",
  env: { ...process.env, INSTALLS: JSON.stringify({ dir, folders }) },
});
process.exitCode = status ?? 1;
