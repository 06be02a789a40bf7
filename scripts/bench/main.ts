// `npm run bench [-- PART...]`: each figure beside its baseline, measured in turns. Runs inside a lab.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { createProject, type Project } from "../../test/support/engine";
import * as lab from "../../test/support/lab";
import { emptyFleet, helperFleet, inertFleet } from "./fleet";
import { measure, median, spread, timed, traffic, type Cost, type Fleet } from "./measure";

const RUNS = Number(process.env.BENCH_RUNS ?? 3);
const SLOW = { callMs: 500, roundTripMs: 30 };
const NGINX = { steps: [{ name: "nginx", run: "apt-get install -y nginx-light" }] };

function row(
  work: string,
  ours: number[],
  baseline: number[],
  target: number | undefined,
  notes = "",
  unit = "s",
): void {
  const ratio = median(ours) / median(baseline);
  const verdict = target === undefined ? "" : `${target}x: ${ratio <= target ? "met" : "missed"}`;
  console.log(
    `| ${[work, spread(ours, unit), spread(baseline, unit), `${ratio.toFixed(2)}x`, verdict, notes].join(" | ")} |`,
  );
}

const trafficOf = ({ connections, commands, calls }: Cost): string =>
  `${connections} connections, ${commands} SSH commands, ${calls} calls`;
const each = (costs: Cost[], key: "seconds" | "providerCpu" | "providerMb"): number[] => costs.map((cost) => cost[key]);

/** Takes turns, so that a change in the machine's load falls on both. */
async function inTurns<A, B>(a: () => Promise<A>, b: () => Promise<B>, runs = RUNS): Promise<[A[], B[]]> {
  const results: [A[], B[]] = [[], []];
  for (let run = 0; run < runs; run++) {
    results[0].push(await a());
    results[1].push(await b());
  }
  return results;
}

function slowDown(isSlow: boolean): Record<string, string> {
  lab.delayCalls(isSlow ? SLOW.callMs : 0);
  return isSlow ? lab.delayRoundTrips(SLOW.roundTripMs) : {};
}

async function unchanged(...args: Parameters<typeof measure>): Promise<Cost> {
  const cost = await measure(...args);
  assert.deepEqual(cost.changes, { same: args[2].count + 1 });
  return cost;
}

async function fleet(): Promise<void> {
  const empty = await emptyFleet(200);
  const compare = async (
    work: string,
    operation: "preview" | "refresh",
    [project, boxes]: [Project, Fleet],
    target?: number,
  ) => {
    const [ours, baseline] = await inTurns(
      () => unchanged(project, operation, boxes),
      () => unchanged(empty[0], operation, empty[1]),
      RUNS + 2,
    );
    row(work, each(ours, "seconds"), each(baseline, "seconds"), target, target ? trafficOf(ours[0]!) : "");
  };
  const ours = await helperFleet(200);
  const inert = await inertFleet(200, ours[0]);
  await compare("preview of 200", "preview", ours, 1.25);
  await compare("preview of 200 inert", "preview", inert);
  await compare("refresh of 200", "refresh", ours, 1.5);
  await compare("refresh of 200 inert", "refresh", inert);
  const slow = await helperFleet(200, slowDown(true));
  slowDown(true);
  await compare("refresh of 200, slow node", "refresh", slow, 1.5);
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

async function creates(): Promise<void> {
  const script = fs.readFileSync(path.join(__dirname, "by-hand.sh"), "utf8");
  for (const isSlow of [false, true]) {
    for (const [count, target] of [
      [1, 1.15],
      [10, 0.6],
    ] as const) {
      const freshNode = () => {
        lab.reset();
        if (count > 1) lab.setTemplates([]);
        return slowDown(isSlow);
      };
      let scriptCalls = 0;
      const [ours, baseline] = await inTurns(
        async () => {
          const cost = await measure(await createProject({ config: freshNode() }), "up", {
            kind: "helper",
            count,
            args: NGINX,
          });
          for (const id of lab.guests()) lab.inGuest(id, "systemctl is-active nginx");
          return cost;
        },
        async () => {
          freshNode();
          const seconds = timed(() =>
            lab.onNode(
              `set -e; script=$(cat); for _ in $(seq ${count}); do bash -c "$script" - ${lab.TEMPLATE}; done`,
              { input: script },
            ),
          );
          scriptCalls = traffic().calls;
          return count > 1
            ? seconds
            : seconds + (await measure(await createProject(), "up", { kind: "empty", count: 1 })).seconds;
        },
      );
      const notes = `${trafficOf(ours[0]!)} (script: ${scriptCalls}), ${ours[0]!.downloads} downloads`;
      row(
        `${count === 1 ? "one create" : "ten creates"}${isSlow ? ", slow node" : ""}`,
        each(ours, "seconds"),
        baseline,
        target,
        notes,
      );
    }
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

const PARTS: Record<string, () => Promise<void>> = { resolve, fleet, creates, scale, flood };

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
