// Catalogue-style apps on a node that is as slow as a real one, from a template that has upgrades pending.
import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { createProject } from "../../test/support/engine";
import * as lab from "../../test/support/lab";
import { measure, slowNode, timed, traffic, type Cost } from "./measure";
import { each, row, RUNS, trafficOf } from "./table";

export const APP = { app: "typical", source: { dir: path.join(__dirname, "../../test/fixtures/apps-misc") } };
/** The template's packages that Debian mends most often, of those that no other needs in just one version. */
export const PENDING =
  "base-files bash ca-certificates coreutils dpkg iproute2 less locales openssl perl-base sqv tar tzdata wget".split(
    " ",
  );

function freshNode(): Record<string, string> {
  lab.reset();
  lab.packTemplate();
  lab.offerUpgrades(PENDING);
  return slowNode();
}

function requireInstalled(count: number): void {
  lab.burnCalls(0);
  assert.equal(lab.guests().length, count);
  for (const id of lab.guests()) lab.inGuest(id, "systemctl is-active nginx && dpkg-query -W locales | grep -F +lab1");
}

async function ours(count: number, config: Record<string, string>): Promise<Cost> {
  const cost = await measure(await createProject({ config }), "up", { kind: "helper", count, args: APP });
  requireInstalled(count);
  return cost;
}

/** Seconds, and Proxmox calls. */
function byHand(count: number): [number, number] {
  const input = fs.readFileSync(path.join(__dirname, "by-hand.sh"), "utf8");
  freshNode();
  const loop = `set -e; script=$(cat); for _ in $(seq ${count}); do bash -c "$script" - ${lab.TEMPLATE}; done`;
  const result: [number, number] = [timed(() => lab.onNode(loop, { input })), traffic().calls];
  requireInstalled(count);
  return result;
}

/** Leaves the node as it was but for its base. */
function removeGuests(): void {
  for (const id of lab.guests()) lab.pct("destroy", id, "--force", "1");
  slowNode();
}

export async function creates(): Promise<void> {
  const costs = { based: [] as Cost[], warm: [] as Cost[], plain: [] as Cost[] };
  const script = { ten: [] as [number, number][], one: [] as [number, number][] };
  for (let run = 0; run < RUNS; run++) {
    const config = { ...freshNode(), "helper:reuseBase": "true" };
    costs.based.push(await ours(10, config));
    removeGuests();
    costs.warm.push(await ours(1, config));
    script.one.push(byHand(1));
    costs.plain.push(await ours(10, freshNode()));
    script.ten.push(byHand(10));
  }
  const seconds = (results: [number, number][]): number[] => results.map(([time]) => time);
  const [based, warm, plain] = [
    each(costs.based, "seconds"),
    each(costs.warm, "seconds"),
    each(costs.plain, "seconds"),
  ];
  row("ten apps with a new base, to ours without", based, plain, 0.7, trafficOf(costs.based[0]!));
  row(
    "ten apps with a new base, to the script",
    based,
    seconds(script.ten),
    0.45,
    `script: ${script.ten[0]![1]} calls`,
  );
  row("ten apps without a base, to the script", plain, seconds(script.ten), undefined, trafficOf(costs.plain[0]!));
  row("one app on a warm base, to the script", warm, seconds(script.one), 0.8, trafficOf(costs.warm[0]!));
}
