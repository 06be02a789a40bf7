// How figures are taken and printed.
import { median, spread, type Cost } from "./measure";

export const RUNS = Number(process.env.BENCH_RUNS ?? 3);

export function row(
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

export function countRow(work: string, count: number, most: number, notes = ""): void {
  console.log(`| ${[work, count, "", "", `${most}: ${count <= most ? "met" : "missed"}`, notes].join(" | ")} |`);
}

export const trafficOf = ({ connections, commands, calls }: Cost): string =>
  `${connections} connections, ${commands} SSH commands, ${calls} calls`;
export const each = (costs: Cost[], key: "seconds" | "providerCpu" | "providerMb"): number[] =>
  costs.map((cost) => cost[key]);

/** Takes turns, so that a change in the machine's load falls on both. */
export async function inTurns<A, B>(a: () => Promise<A>, b: () => Promise<B>, runs = RUNS): Promise<[A[], B[]]> {
  const results: [A[], B[]] = [[], []];
  for (let run = 0; run < runs; run++) {
    results[0].push(await a());
    results[1].push(await b());
  }
  return results;
}
