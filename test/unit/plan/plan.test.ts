import assert from "node:assert/strict";
import fc from "fast-check";
import { entriesOf, nextSlotMove, stateOf, withMarker } from "../../../provider/model";
import { describeChanges, editFor, plan } from "../../../provider/plan";
import { UNKNOWN } from "../../../provider/settings";
import { identities, randomArgs } from "../../support/random-args";
import { createdGuest, guestWith, MEMORY, specFor, stateFor, stored } from "../../support/specs";

async function effects(before: object, after: object, options = {}) {
  const old = await specFor(before, {}, options);
  const changes = plan(await specFor(after, old, options), stateFor(old));
  return Object.fromEntries(
    changes.filter(({ effect }) => effect !== "none").map(({ field, effect }) => [field, effect]),
  );
}

describe("the plan", () => {
  const data = { path: "/data", size: 2 };
  const step = (run: string) => ({ name: "s", run });
  const cases: [string, object, object, object][] = [
    ["sizes", {}, { vars: { cpu: 2, ram: 256, disk: 5 } }, { cpu: "live", ram: "live", disk: "live" }],
    ["a smaller disk", { vars: { disk: 12 } }, { vars: { disk: 8 } }, { disk: "refused" }],
    ["a disk left to the default", { vars: { disk: 12 } }, {}, {}],
    ["tags in another spelling", { vars: { tags: "Web, db, web" } }, { vars: { tags: ["db", "web"] } }, {}],
    ["an address", { vars: { net: "10.0.0.2/24" } }, { vars: { net: "10.0.0.3/24" } }, { net: "live" }],
    ["leaving DHCP", {}, { vars: { net: "10.0.0.3/24" } }, { net: "restart" }],
    ["a removed DNS server", { vars: { ns: "10.0.0.1" } }, {}, { ns: "restart" }],
    ["a password", {}, { vars: { pw: "secret one" } }, { pw: "live" }],
    ["the release", {}, { vars: { version: 12 } }, { version: "refused" }],
    ["the release, with consent", {}, { vars: { version: 12 }, allowReplace: true }, { version: "replace" }],
    ["another ID", {}, { vars: { ctid: 101 }, allowReplace: true }, { ctid: "replace" }],
    ["the ID that it has", {}, { vars: { ctid: 100 } }, {}],
    [
      "an ID that is not known yet",
      {},
      { vars: { ctid: UNKNOWN, os: UNKNOWN }, allowReplace: true },
      { ctid: "unknown", os: "unknown", version: "unknown" },
    ],
    [
      "mounts that are not known yet",
      { mounts: [data] },
      { mounts: UNKNOWN },
      { mounts: "unknown", "mounts:/data": "unknown" },
    ],
    ["a new mount", {}, { mounts: [data] }, { "mounts:/data": "live" }],
    ["a larger volume", { mounts: [data] }, { mounts: [{ ...data, size: 3 }] }, { "mounts:/data": "live" }],
    [
      "a read-only volume",
      { mounts: [data] },
      { mounts: [{ ...data, readOnly: true }] },
      { "mounts:/data": "restart" },
    ],
    [
      "defaults spelt out",
      { mounts: [data] },
      { mounts: [{ ...data, path: "/data/", readOnly: false, backup: true }] },
      {},
    ],
    ["the storage that a volume is on", { mounts: [data] }, { mounts: [{ ...data, storage: "local-lvm" }] }, {}],
    ["another storage", { mounts: [data] }, { mounts: [{ ...data, storage: "tank" }] }, { "mounts:/data": "restart" }],
    ["the node that it is on", {}, { node: "pve" }, {}],
    ["another node", {}, { node: "pve2" }, { node: "restart" }],
    ["a step with Windows line ends", { steps: [step("a\nb")] }, { steps: [step("a\r\nb")] }, {}],
    ["another step", { steps: [step("a")] }, { steps: [step("b")] }, { steps: "live" }],
    [
      "answers and consent",
      { app: "debian" },
      { app: "debian", answers: { a: "b" }, acceptExternalInstaller: true },
      {},
    ],
  ];
  for (const [name, before, after, expected] of cases) {
    it(`classes ${name}`, async () => assert.deepEqual(await effects(before, after), expected));
  }

  it("leaves out what ignoreChanges names", async () => {
    const after = { vars: { ram: 512, cpu: 2 }, mounts: [data], started: false };
    assert.deepEqual(await effects({}, after, { ignoreChanges: ["vars.ram", "mounts", "started"] }), { cpu: "live" });
  });

  it("is described without secrets", async () => {
    const old = await specFor({ vars: { pw: "old password" } });
    const spec = await specFor({ vars: { pw: "new password", cpu: 2 } }, old);
    assert.deepEqual(describeChanges(plan(spec, stateFor(old)), spec, stateFor(old)).split("\n"), [
      "web [live]: `cpu` changes from 1 to 2. This is applied while the container runs.",
      "web [live]: `pw` changes from [secret] to [secret]. This is applied while the container runs.",
    ]);
  });

  it("tells of unfinished work and of nested values in sentences that name the resource", async () => {
    const old = await specFor({ backupTo: "nas" });
    const described = (spec: typeof old, memory: object) => {
      const state = stateFor(old);
      Object.assign(state.__state, memory);
      return describeChanges(plan(spec, state), spec, state);
    };
    assert.equal(
      described(old, { unfinished: ["started"] }),
      "web [live]: the last run did not finish starting or stopping the container. This run finishes that.",
    );
    assert.equal(
      described(await specFor({ backupTo: "nas", files: [{ path: "/etc/a", content: "a" }] }, old), {}),
      "web [live]: the file /etc/a changes. It is written.\n    + a",
    );
    assert.match(
      described(old, { installed: false }),
      /^web \[rebuild\]: the installer did not finish\. If it broke off, it runs again on a fresh root disk, after a backup to nas\./,
    );
    assert.match(
      described(await specFor({ backupTo: "nas", backupSchedule: { at: "02:30", keep: { daily: 7 } } }, old), {}),
      /^web \[live\]: `backupSchedule` changes to \{at: 02:30, keep: \{daily: 7\}\}\. Proxmox backs/,
    );
  });

  it("is empty once applied, after any sequence of edits, with MACs and volumes kept", async () => {
    const property = fc.asyncProperty(fc.array(randomArgs, { minLength: 1, maxLength: 6 }), async (edits) => {
      let spec = await specFor({});
      let guest = createdGuest(spec);
      let state = stateOf(spec, guest, MEMORY);
      for (const args of edits) {
        spec = await specFor(args, spec);
        const fields = plan(spec, state)
          .filter(({ effect }) => effect !== "none")
          .map(({ field }) => field);
        const edit = editFor({ guest, spec, memory: MEMORY }, fields, { storage: "local-lvm" });
        const before = guest.config;
        const values = {
          ...before.values,
          ...Object.fromEntries(Object.entries(edit.set).map(([key, value]) => [key, stored(key, value)])),
        };
        for (const key of edit.remove) delete values[key];
        for (let move; (move = nextSlotMove(values, entriesOf(fields, "mounts"))); delete values[move.from])
          values[move.to] = values[move.from];
        const raw = [...before.raw.filter((line) => !edit.removeRaw.includes(line)), ...edit.addRaw];
        const marker = { project: "p", stack: "s", resource: "r", ctid: 100, token: "t" };
        guest = guestWith(values, { raw, description: withMarker(before.description, marker, spec.description) });

        state = stateOf(spec, guest, state.__state);
        assert.deepEqual(plan(spec, state), []);
        assert.deepEqual(editFor({ guest, spec, memory: MEMORY }, fields, { storage: "local-lvm" }), {
          set: {},
          remove: [],
          addRaw: [],
          removeRaw: [],
        });
        const now = identities(values);
        for (const [name, was] of Object.entries(identities(before.values))) assert.equal(now[name] ?? was, was, name);
      }
    });
    await fc.assert(property, { seed: 6, numRuns: 150 });
  });
});
