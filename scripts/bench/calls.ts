// What goes to the node. These are counts, so one run on a node of any speed tells them.
import assert from "node:assert/strict";
import { createProject } from "../../test/support/engine";
import * as lab from "../../test/support/lab";
import { APP } from "./creates";
import { helperFleet } from "./fleet";
import { measure } from "./measure";
import { countRow, trafficOf } from "./table";

export async function createCalls(): Promise<void> {
  lab.reset();
  const cost = await measure(await createProject(), "up", { kind: "helper", count: 1, args: APP });
  const names = lab.calls().map(({ tool, args }) => [tool, ...args.slice(0, 2)].join(" "));
  lab.inGuest(100, "systemctl is-active nginx");
  countRow("create of one app: Proxmox calls", cost.calls, 4, `${trafficOf(cost)}: ${names.join(", ")}`);
}

export async function refreshCalls(): Promise<void> {
  const [project, fleet] = await helperFleet(200);
  const cost = await measure(project, "refresh", fleet);
  assert.deepEqual(cost.changes, { same: fleet.count + 1 });
  countRow("refresh of 200: connections", cost.connections, 1, trafficOf(cost));
  countRow("refresh of 200: Proxmox calls", cost.calls, 0);
}
