import assert from "node:assert/strict";
import { calendarEventProblem, nextRun } from "../../../provider/model";

const seconds = (time: string): number => Date.parse(`${time}Z`) / 1000;
/** A Thursday. */
const NOW = seconds("2026-12-24T21:30:00");

describe("calendar events", () => {
  const NEXT = {
    "02:30": "2026-12-25T02:30:00",
    "21:30": "2026-12-25T21:30:00",
    "*/20": "2026-12-24T21:40:00",
    "*/7:00": "2026-12-25T07:00:00",
    "2,22:30:15": "2026-12-24T22:30:15",
    "8..18/4:00": "2026-12-25T08:00:00",
    "sat..mon 1:00": "2026-12-26T01:00:00",
    "Wednesday,tue": "2026-12-29T00:00:00",
    "sat *-1..7 15:00": "2027-01-02T15:00:00",
    "02-29": "2028-02-29T00:00:00",
    weekly: "2026-12-28T00:00:00",
    quarterly: "2027-01-01T00:00:00",
  };
  for (const [event, time] of Object.entries(NEXT)) {
    it(`runs "${event}" at ${time}`, () => {
      assert.equal(calendarEventProblem(event), undefined);
      assert.equal(nextRun(event, NOW, 0), seconds(time));
    });
  }

  it("goes by the node's clock, unless the event says UTC", () => {
    assert.equal(nextRun("fri 02:00", NOW, 3 * 3600), seconds("2026-12-24T23:00:00"));
    assert.equal(nextRun("fri 02:00 UTC", NOW, 3 * 3600), seconds("2026-12-25T02:00:00"));
  });

  it("has no next run once the last has passed", () => assert.equal(nextRun("2020-01-01", NOW, 0), undefined));

  it("refuses what Proxmox refuses", () => {
    for (const event of [
      "",
      "nightly",
      "Daily",
      "daily 02:00",
      "0 2 * * *",
      "2:60",
      "5..2:00",
      "*/0",
      "2am",
      "2:00\n",
    ]) {
      assert.match(calendarEventProblem(event) ?? "", /expected a calendar event/, event);
      assert.equal(nextRun(event, NOW, 0), undefined);
    }
  });

  it("refuses what Proxmox would run every hour by mistake, or never", () => {
    assert.equal(nextRun("24:00", NOW, 0), seconds("2026-12-24T22:24:00"));
    assert.match(calendarEventProblem("24:00") ?? "", /every hour/);
    assert.match(calendarEventProblem("02-30") ?? "", /never run/);
  });
});
