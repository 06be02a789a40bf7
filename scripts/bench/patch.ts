// Patching ten containers with snapshots, beside upstream's way: one at a time, and without them.
import assert from "node:assert/strict";
import { createProject, type Project } from "../../test/support/engine";
import * as lab from "../../test/support/lab";
import { PENDING } from "./creates";
import { measure, slowNode, timed, traffic } from "./measure";
import { each, inTurns, row, trafficOf } from "./table";

const COUNT = 10;
/** The Proxmox calls that upstream's cron job for this, update-lxcs-cron.sh, makes for a running container. */
const ONE_AT_A_TIME = `set -e
for id in $(pct list | awk 'NR > 1 { print $1 }'); do
  pct status $id; pct config $id; pct exec $id -- hostname; pct config $id
  pct exec $id -- sh -c 'apt-get update && DEBIAN_FRONTEND=noninteractive apt-get -o Dpkg::Options::=--force-confold dist-upgrade -y'
  pct exec $id -- true
done`;

async function withOutdatedFleet<Result>(patch: (project: Project) => Promise<Result>): Promise<Result> {
  lab.reset();
  const project = await createProject({ config: slowNode() });
  lab.burnCalls(0);
  await measure(project, "up", { kind: "helper", count: COUNT, args: {} });
  lab.offerUpgrades(PENDING);
  slowNode();
  lab.clearLogs();
  const result = await patch(project);
  lab.burnCalls(0);
  assert.equal(lab.guests().length, COUNT);
  for (const id of lab.guests()) lab.inGuest(id, "dpkg-query -W locales | grep -F +lab1");
  return result;
}

export async function patch(): Promise<void> {
  let calls = 0;
  const [ours, upstream] = await inTurns(
    () =>
      withOutdatedFleet(async (project) => {
        const cost = await measure(project, "up", { kind: "helper", count: COUNT, args: { patch: 1 } });
        assert.equal(lab.calls(/^pct snapshot/).length, COUNT);
        return cost;
      }),
    () =>
      withOutdatedFleet(async () => {
        const seconds = timed(() => lab.onNode(ONE_AT_A_TIME));
        calls = traffic().calls;
        return seconds;
      }),
  );
  const notes = `${PENDING.length} packages each; ${trafficOf(ours[0]!)}, against ${calls} calls`;
  row("`patch` of ten with snapshots, to upstream's way", each(ours, "seconds"), upstream, 0.6, notes);
}
