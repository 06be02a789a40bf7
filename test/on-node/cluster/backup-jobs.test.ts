import assert from "node:assert/strict";
import { editBackupJobs } from "../../../provider/proxmox";
import * as lab from "../../support/lab";

it("loses no guest of a backup job when two nodes edit it at once, and waits for Proxmox's lock", async () => {
  lab.reset();
  const ids = Array.from({ length: 20 }, (_, index) => 100 + index);
  lab.seedContainers(Object.fromEntries(ids.map((id) => [id, `hostname: ct${id}\n`])));
  const join = { id: "shared", options: { schedule: "02:30" }, ifNew: {} };
  lab.onNode("mkdir -p /etc/pve/priv/lock/file-jobs_cfg");
  for (const [index, node] of lab.nodes().entries()) {
    const edits = ids.filter((id) => id % 2 === index).map((id) => editBackupJobs(id, { join, leave: [] }).script);
    lab.onNode("bash", { node, input: edits.map((script) => `${script} </dev/null >/dev/null 2>&1 &\n`).join("") });
  }
  assert.deepEqual(lab.backupJobs(), []);
  lab.onNode("rmdir /etc/pve/priv/lock/file-jobs_cfg");
  await lab.eventually(() => lab.backupJobs()[0]?.vmid === ids.join());
});
