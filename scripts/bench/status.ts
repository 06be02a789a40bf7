// `helper-container status` of 30 running apps, on a node that is as slow as a real one.
import assert from "node:assert/strict";
import { createProject } from "../../test/support/engine";
import * as lab from "../../test/support/lab";
import { helperIn } from "../../test/support/project-command";
import { FIXTURE_APPS } from "../../test/support/provider";
import { measure, slowNode, timed, traffic } from "./measure";
import { countRow, inTurns, row } from "./table";

const COUNT = 30;

export async function status(): Promise<void> {
  lab.reset();
  const project = await createProject({ config: { "helper:source": FIXTURE_APPS } });
  await measure(project, "up", { kind: "helper", count: COUNT, args: { app: "served", healthCheck: true } });
  const { "helper:privateKey": _, ...slow } = slowNode();
  await project.setConfig(slow);

  let cost = traffic();
  async function ours(): Promise<number> {
    lab.clearLogs();
    const start = performance.now();
    const { stdout, stderr } = await helperIn(project, "status", "--json");
    const seconds = (performance.now() - start) / 1000;
    cost = traffic();
    assert.equal(stderr, "");
    const rows = JSON.parse(stdout) as { health: string }[];
    assert.equal(rows.filter(({ health }) => health === "healthy").length, COUNT, stdout);
    return seconds;
  }
  // The least that a loop can ask, and on the node itself, so that it pays for no round trip.
  const loop = `set -e; for id in ${lab.guests().join(" ")}; do pct exec $id -- df -P /; done`;
  const [times, baseline] = await inTurns(ours, async () => timed(() => lab.onNode(loop)));
  const notes = `${cost.commands} SSH commands, ${cost.calls} calls`;
  row(`\`status\` of ${COUNT}, to a loop of \`pct exec\``, times, baseline, 0.15, notes);
  countRow(`\`status\` of ${COUNT}: connections`, cost.connections, 1);
}
