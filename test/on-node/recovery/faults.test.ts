import assert from "node:assert/strict";
import fc from "fast-check";
import { SCENARIOS, survive } from "../../support/faults";

/** Each scenario has at least this many remote commands. `npm run check:faults` tries them all. */
const COMMANDS = { create: 14, update: 18, delete: 3, replace: 30 };
const FAULTS = ["fail", "drop-before", "drop-after", "kill"] as const;

describe("one more run after a fault", () => {
  for (const [name, max] of Object.entries(COMMANDS)) {
    const places = fc.sample(fc.integer({ min: 1, max }), { seed: 7, numRuns: FAULTS.length, unbiased: true });
    for (const [index, fault] of FAULTS.entries()) {
      it(`${name}: ${fault} at command ${places[index]}`, async () => {
        assert.ok(await survive(SCENARIOS[name], places[index], fault), "the fault was never reached");
      });
    }
  }

  it("update: a power cut in its first Proxmox call", async () => {
    assert.ok(await survive(SCENARIOS.update, 1, "power-cut"), "the power never failed");
  });
});
