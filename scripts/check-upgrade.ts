// `npm run check:upgrade -- DIR`: upgrades a real app on the real Debian 12 template to 13, in a lab.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { prepareLab } from "../test/lab/run.cjs";
import { fill } from "../test/upstream/installs/fill";
import { fillNextRelease } from "../test/upstream/installs/fill/next-release";
import { offersOf, titleOf } from "../test/upstream/installs/trial";
import { UPGRADED } from "../test/upstream/installs/upgraded";
import { ROOT } from "./bootstrap.cjs";

const dir = path.resolve(process.env.INIT_CWD ?? ".", process.argv[2] ?? "");
if (!fs.existsSync(path.join(dir, "ct"))) {
  console.error("Usage: npm run check:upgrade -- DIR\nDIR is a checkout of community-scripts/ProxmoxVE.");
  process.exit(2);
}

process.env.LAB_TEMPLATES = "internet";
const templates: string = prepareLab().template;
const offers = offersOf(UPGRADED);
const packages = offers.flatMap((offer) => (offer.kind === "apt" ? (offer.packages ?? []) : []));
const folders = [
  ...offers.map((offer) => fill(offer, path.join(templates, "debian-12"), titleOf(UPGRADED))),
  fillNextRelease(templates, packages),
];

const mocha = [process.execPath, require.resolve("mocha/bin/mocha.js"), "--timeout", "60m"];
const { status } = spawnSync(
  process.execPath,
  ["test/lab/run.cjs", ...mocha, "test/upstream/installs/upgrade.check.ts"],
  {
    cwd: ROOT,
    stdio: "inherit",
    env: { ...process.env, UPGRADE: JSON.stringify({ dir, folders }) },
  },
);
process.exitCode = status ?? 1;
