// `npm run check:sequences [-- --count N --seed N --undo MEND]`: random sequences against the cluster in memory.
import { execFile } from "node:child_process";
import os from "node:os";
import path from "node:path";
import { parseArgs, promisify } from "node:util";
import pLimit from "p-limit";
import { loadSimulation } from "../test/simulation/load";
import { MUTATIONS } from "../test/simulation/mutations";

const PER_PROCESS = 5000;

const { values } = parseArgs({
  options: {
    count: { type: "string", default: "100000" },
    seed: { type: "string", default: "1" },
    undo: { type: "string" },
  },
});
const [count, seed] = [Number(values.count), Number(values.seed)];

/** Prints the story of a sequence that breaks a rule. */
async function inThisProcess(): Promise<boolean> {
  const { simulate } = await loadSimulation(values.undo === undefined ? [] : MUTATIONS[values.undo]!.patches);
  const { runs, failure } = await simulate(count, seed, values.undo === undefined);
  console.log(
    failure === undefined ? `Seed ${seed}: ${runs} sequences passed` : `Seed ${seed}, sequence ${runs}:\n${failure}`,
  );
  return failure === undefined;
}

/** Each process has the next seed, so one that fails can be run again alone. */
async function inSeveralProcesses(): Promise<boolean> {
  const limit = pLimit(os.availableParallelism());
  const parts = Array.from({ length: Math.ceil(count / PER_PROCESS) }, (_, index) =>
    limit(async () => {
      const options = {
        count: Math.min(PER_PROCESS, count - index * PER_PROCESS),
        seed: seed + index,
        undo: values.undo,
      };
      const flags = Object.entries(options).flatMap(([name, value]) =>
        value === undefined ? [] : `--${name}=${value}`,
      );
      const run = promisify(execFile)(process.execPath, [
        "-r",
        path.join(__dirname, "register.cjs"),
        __filename,
        ...flags,
      ]);
      const { stdout, stderr, code } = await run.catch((error) => error);
      process.stdout.write(stdout + stderr);
      return code === undefined;
    }),
  );
  return (await Promise.all(parts)).every(Boolean);
}

async function main(): Promise<boolean> {
  if (!Number.isInteger(count) || count < 1 || !Number.isInteger(seed))
    throw new Error("--count and --seed take whole numbers.");
  if (values.undo !== undefined && !Object.hasOwn(MUTATIONS, values.undo))
    throw new Error(`--undo takes one of: ${Object.keys(MUTATIONS).join(", ")}.`);
  return count <= PER_PROCESS ? inThisProcess() : inSeveralProcesses();
}

main().then(
  (hasPassed) => (process.exitCode = hasPassed ? 0 : 1),
  (error: Error) => {
    console.error(error.message);
    process.exitCode = 2;
  },
);
