// `npm run bench [-- PART...]`: each figure beside its baseline, measured in turns. Runs inside a lab.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import os from "node:os";
import path from "node:path";
import { createProject, type Project } from "../../test/support/engine";
import * as lab from "../../test/support/lab";
import { createCalls, refreshCalls } from "./calls";
import { creates } from "./creates";
import { filter } from "./filter";
import { emptyFleet, FILES, helperFleet } from "./fleet";
import { measure, median, spread, timed, type Cost, type Fleet } from "./measure";
import { patch } from "./patch";
import { restart } from "./restart";
import { status } from "./status";
import { each, inTurns, row, RUNS, trafficOf } from "./table";

async function unchanged(...args: Parameters<typeof measure>): Promise<Cost> {
  const cost = await measure(...args);
  assert.deepEqual(cost.changes, { same: args[2].count + 1 });
  return cost;
}

async function fleet(): Promise<void> {
  const [empty, ours] = [await emptyFleet(200), await helperFleet(200)];
  const compare = async (work: string, target: number, a: () => Promise<Cost>, b: () => Promise<Cost>) => {
    const [costs, baseline] = await inTurns(a, b, RUNS + 4);
    row(work, each(costs, "seconds"), each(baseline, "seconds"), target, trafficOf(costs[0]!));
  };
  const first =
    ([project, boxes]: [Project, Fleet]) =>
    () =>
      measure(project, "preview", boxes);
  const again =
    (operation: "preview" | "refresh", [project, boxes]: [Project, Fleet]) =>
    () =>
      unchanged(project, operation, boxes);
  const fresh = await createProject({ files: FILES });
  await compare("first preview of 200", 1.35, first([fresh, ours[1]]), first([fresh, empty[1]]));
  await compare("no-op preview of 200", 1.35, again("preview", ours), again("preview", empty));
  await compare("refresh of 200", 1.4, again("refresh", ours), again("refresh", empty));
}

async function scale(): Promise<void> {
  const costs: Record<string, Cost[]> = {};
  for (const count of [200, 2000]) {
    const [project, boxes] = await helperFleet(count);
    [costs[`preview ${count}`], costs[`refresh ${count}`]] = await inTurns(
      () => unchanged(project, "preview", boxes),
      () => unchanged(project, "refresh", boxes),
    );
  }
  for (const operation of ["preview", "refresh"]) {
    const [small, large] = [costs[`${operation} 200`]!, costs[`${operation} 2000`]!];
    const whole = `whole run ${spread(each(large, "seconds"))}; ${trafficOf(large[0]!)}`;
    row(`${operation} of 2,000: provider's CPU`, each(large, "providerCpu"), each(small, "providerCpu"), 11, whole);
    const limit = `300 MB: ${Math.max(...each(large, "providerMb")) < 300 ? "met" : "missed"}`;
    row(
      `${operation} of 2,000: provider's memory`,
      each(large, "providerMb"),
      each(small, "providerMb"),
      11,
      limit,
      "MB",
    );
  }
}

async function flood(): Promise<void> {
  const up = async (run: string) => {
    lab.reset();
    const args = { vars: { verbose: true }, steps: [{ name: "print", run }] };
    return measure(await createProject(), "up", { kind: "helper", count: 1, args });
  };
  const floods = {
    "1 GB of lines": "head -c 1G < <(yes a line of output)",
    "one line of 1 GB": "head -c 1G /dev/zero | tr '\\0' x",
  };
  for (const [name, run] of Object.entries(floods)) {
    const [quiet, loud] = await inTurns(
      () => up("true"),
      () => up(run),
    );
    const extra = median(each(loud, "providerMb")) - median(each(quiet, "providerMb"));
    const log = lab.onNode("du -sm /var/log/helper-container | cut -f1");
    row(
      `step prints ${name}: provider's memory`,
      each(loud, "providerMb"),
      each(quiet, "providerMb"),
      undefined,
      `${extra.toFixed(0)} MB more (50: ${extra < 50 ? "met" : "missed"}); logs ${log} MB`,
      "MB",
    );
  }
}

async function resolve(): Promise<void> {
  // A bare environment: extra CA certificates, for one, would slow Node's start and flatter the ratio.
  const node =
    (...args: string[]) =>
    async () =>
      timed(() =>
        execFileSync(process.execPath, args, { env: {}, cwd: path.join(__dirname, "../../stacks/example") }),
      ) * 1000;
  const [ours, baseline] = await inTurns(
    node(path.join(__dirname, "../../provider/cli/launcher.cjs"), "resolve", "pihole"),
    node("-e", "0"),
    RUNS * 7,
  );
  row("`helper-container resolve`", ours, baseline, 5, "", "ms");
}

const PARTS: Record<string, () => Promise<void>> = {
  resolve,
  fleet,
  creates,
  "create-calls": createCalls,
  "refresh-calls": refreshCalls,
  restart,
  status,
  patch,
  scale,
  flood,
  filter,
};

async function main(): Promise<void> {
  console.log(
    `${os.availableParallelism()} cores (${os.cpus()[0]?.model}), Node ${process.version}; medians, with minimum and maximum\n`,
  );
  console.log("| Work | Ours | Baseline | Ratio | Target | Notes |\n|---|---|---|---|---|---|");
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) {
    const part = PARTS[name];
    if (!part) throw new Error(`The parts are: ${Object.keys(PARTS).join(", ")}.`);
    await part();
  }
}

void main();
