import assert from "node:assert/strict";
import { PROPERTY_FIELDS, stateOf, valueOf } from "../../../provider/model";
import { createOptions, plan } from "../../../provider/plan";
import { createdGuest, MEMORY, specFor, stateFor } from "../../support/specs";

/** A value, another one, and the options of `pct create` for the first. Without options, it is no part of the config. */
const ROWS: Record<string, [unknown, unknown, object?]> = {
  started: [true, false],
  onBoot: [false, true, { onboot: "0" }],
  startup: [{ order: 1, upDelay: 5 }, { order: 2 }, { startup: "order=1,up=5" }],
  swap: [256, 0, { swap: "256" }],
  pool: ["web", "db"],
  firewall: [true, false, { net0: "name=eth0,bridge=vmbr0,ip=dhcp,firewall=1" }],
  idmap: [[{ type: "uid", id: 5, hostId: 6, count: 1 }], [{ type: "gid", id: 5, hostId: 6, count: 1 }]],
  lxc: [["lxc.cap.drop: mknod"], ["lxc.cap.drop: kill"]],
  description: ["one", "two"],
  backupSchedule: [{ at: "02:30" }, { at: "02:30", keep: { daily: 7 } }],
};

const RESTARTING = ["idmap", "lxc"];

describe("an argument that is one field", () => {
  it("has a row here", () => assert.deepEqual(Object.keys(ROWS), Object.keys(PROPERTY_FIELDS)));

  for (const [name, [first, second, options]] of Object.entries(ROWS)) {
    it(`${name} is planned as a change of itself alone`, async () => {
      const old = await specFor({ backupTo: "nas", [name]: first });
      const changes = plan(await specFor({ backupTo: "nas", [name]: second }, old), {
        ...stateFor(old),
        [name]: first,
      });
      assert.deepEqual(
        changes.map(({ field, effect }) => [field, effect]),
        [[name, RESTARTING.includes(name) ? "restart" : "live"]],
      );
    });
    if (!options) continue;

    it(`${name} is written, and read back as drift`, async () => {
      const [spec, other] = [await specFor({ [name]: first }), await specFor({ [name]: second })];
      const written = createOptions(spec, { storage: "local-lvm" });
      assert.deepEqual(written, { ...written, ...options });
      assert.deepEqual(valueOf(stateOf(spec, createdGuest(other), MEMORY), name), second);
    });
  }
});
