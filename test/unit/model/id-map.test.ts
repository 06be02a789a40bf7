import assert from "node:assert/strict";
import fc from "fast-check";
import {
  clashIn,
  DEFAULT_MAP,
  exceptionsIn,
  hostIdOf,
  lineOf,
  mapLinesFor,
  shiftsBetween,
  tidy,
  wholeMap,
} from "../../../provider/model";
import type { IdRange } from "../../../provider/model";
import { parseConfig } from "../../../provider/proxmox";

const near = (...centres: number[]) =>
  fc.tuple(fc.constantFrom(...centres), fc.nat(6)).map(([centre, more]) => centre + more);
const exceptions = fc.array(
  fc.record({
    type: fc.constantFrom("uid" as const, "gid" as const),
    id: near(0, 1000, 65532),
    hostId: near(0, 1000, 1500, 100_000, 101_000, 165_532),
    count: fc.integer({ min: 1, max: 5 }),
  }),
  { maxLength: 4 },
);
const valid = exceptions.filter((given) => clashIn(given) === undefined);
const IDS = [0, 995, 65525].flatMap((first) => Array.from({ length: 24 }, (_, index) => first + index));
const EVERY_ID = (["uid", "gid"] as const).flatMap((type) => IDS.map((id) => ({ type, id })));
const holds = (property: fc.IProperty<any>) => fc.assert(property, { seed: 14, numRuns: 400 });

/** What the exceptions say of one ID, worked out without ranges. */
function expected(given: IdRange[], { type, id }: (typeof EVERY_ID)[number]): number[] {
  const named = given.filter((range) => range.type === type && id >= range.id && id < range.id + range.count);
  const hostIds = [...new Set(named.map((range) => range.hostId + id - range.id))];
  return hostIds.length > 0 ? hostIds : id < 65536 ? [100_000 + id] : [];
}

describe("an ID map", () => {
  it("is written as Proxmox's wiki has it", () => {
    assert.deepEqual(mapLinesFor([{ type: "uid", id: 1005, hostId: 1005, count: 1 }]).map(lineOf), [
      "lxc.idmap: u 0 100000 1005",
      "lxc.idmap: u 1005 1005 1",
      "lxc.idmap: u 1006 101006 64530",
      "lxc.idmap: g 0 100000 65536",
    ]);
  });

  it("is refused exactly where an ID would be on either side twice", () => {
    holds(
      fc.property(exceptions, (given) => {
        const pairs = EVERY_ID.flatMap((one) =>
          expected(given, one).map((hostId) => [`${one.type} ${one.id}`, `${one.type} ${hostId}`]),
        );
        const hasTwin = [0, 1].some((side) => new Set(pairs.map((pair) => pair[side])).size < pairs.length);
        assert.equal(clashIn(given) !== undefined, hasTwin);
      }),
    );
  });

  it("maps each ID once, as the exceptions say, and reads back as they were", () => {
    holds(
      fc.property(valid, (given) => {
        const map = wholeMap(tidy(given));
        for (const one of EVERY_ID)
          assert.deepEqual(
            map.flatMap((range) => hostIdOf([range], one.type, one.id) ?? []),
            expected(given, one),
          );
        assert.deepEqual(exceptionsIn(parseConfig(mapLinesFor(tidy(given)).map(lineOf))), tidy(given));
      }),
    );
  });

  it("shifts a file's owner so that it is the same inside", () => {
    holds(
      fc.property(valid, valid, (first, second) => {
        const [before, after] = [wholeMap(tidy(first)), wholeMap(tidy(second))];
        const shifts = shiftsBetween(before, after);
        for (const { type, id } of EVERY_ID.filter((one) => hostIdOf(DEFAULT_MAP, one.type, one.id) !== undefined)) {
          const old = hostIdOf(before, type, id)!;
          assert.equal(hostIdOf(shifts, type, old) ?? old, hostIdOf(after, type, id));
        }
      }),
    );
  });
});
