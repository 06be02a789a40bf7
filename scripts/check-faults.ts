// `npm run check:faults [-- SCENARIO... FAULT...]`: every kind of fault at every remote command, in several labs at once.
import { execFile } from "node:child_process";
import os from "node:os";
import path from "node:path";
import { promisify } from "node:util";
import pLimit from "p-limit";
import { prepareLab } from "../test/lab/run.cjs";

const SCENARIO_NAMES = [
  "installer retry",
  "replace",
  "update",
  "restore",
  "volume over files",
  "app update",
  "patch",
  "create",
  "backup",
  "delete",
];
const FAULT_NAMES = ["fail", "drop-before", "drop-after", "kill", "power-cut"];
const GIVE_UP_AFTER = 5;

interface Tally {
  passed: number;
  failures: string[];
}

/** Inside a lab: one fault at the first command, the second, and so on until the operation has no more. */
async function sweep(scenario: string, fault: string): Promise<Tally> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it loads only inside a lab
  const { SCENARIOS, survive } = require("../test/support/faults");
  const tally: Tally = { passed: 0, failures: [] };
  for (let nth = 1; tally.failures.length < GIVE_UP_AFTER; nth++) {
    try {
      if (!(await survive(SCENARIOS[scenario], nth, fault))) break;
      tally.passed++;
    } catch (error) {
      tally.failures.push(`FAILED ${scenario}, ${fault} at command ${nth}: ${(error as Error).message}`);
    }
  }
  return tally;
}

async function inOwnLab(scenario: string, fault: string): Promise<Tally> {
  const command = [process.execPath, "-r", path.join(__dirname, "register.cjs"), __filename, scenario, fault];
  const { stdout } = await promisify(execFile)(process.execPath, [
    path.join(__dirname, "../test/lab/run.cjs"),
    ...command,
  ]);
  const tally = JSON.parse(stdout) as Tally;
  console.log([`${scenario}, ${fault}: ${tally.passed} commands`, ...tally.failures].join("\n"));
  return tally;
}

async function main(args: string[]): Promise<void> {
  if (process.env.LAB_DIR) return console.log(JSON.stringify(await sweep(args[0]!, args[1]!)));
  if (args.some((name) => ![...SCENARIO_NAMES, ...FAULT_NAMES].includes(name)))
    throw new Error(`The scenarios are: ${SCENARIO_NAMES.join(", ")}. The faults are: ${FAULT_NAMES.join(", ")}.`);
  const chosen = (names: string[]): string[] =>
    names.some((name) => args.includes(name)) ? names.filter((name) => args.includes(name)) : names;
  prepareLab();
  const limit = pLimit(Math.min(os.availableParallelism() * 2, 8));
  const sweeps = chosen(SCENARIO_NAMES).flatMap((name) =>
    chosen(FAULT_NAMES).map((fault) => limit(inOwnLab, name, fault)),
  );
  const tallies = await Promise.all(sweeps);
  const failed = tallies.flatMap(({ failures }) => failures).length;
  console.log(`${tallies.reduce((sum, { passed }) => sum + passed, 0)} passed, ${failed} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
