import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { initOf, restore } from "../../support/stored";

// Each folder of test/fixtures/stored/ is what one release wrote: its exported state without the connection, the
// configs, and the files inside the containers.

/** What the fixtures' installers, updaters, hooks, steps and captures have noted, each time that they ran. */
const runsIn = (ctid: number): string =>
  lab
    .inGuest(ctid, "cd /root; cat install-count update-count reloads ran captures 2>/dev/null; true")
    .replaceAll("\n", " ");

/** A file that is written again gets another time of change, whatever its content. */
const WRITES = "stat -c '%n %i %z %a %u:%g' /etc/shadow /root/.ssh/* /srv/* /data 2>/dev/null; true";

const lookAt = (ctid: number) => ({
  init: initOf(ctid),
  config: lab.configText(ctid),
  runs: runsIn(ctid),
  writes: lab.inGuest(ctid, WRITES),
});

const lookAtNode = () => ({
  guests: lab.guests().map(lookAt),
  volumes: lab.volumes(),
  ids: lab.onNode("cat /etc/subuid /etc/subgid"),
});

describe("what an earlier release stored", () => {
  afterEach(() => {
    delete process.env.ONE_MORE_STEP;
    delete process.env.INSTALLER_MENDED;
  });

  for (const release of ["0.1.0", "format-2"]) {
    it(`${release}: previews and refreshes with no diff, goes on after its steps, and can be destroyed`, async () => {
      const { project, state } = await restore(release, { stopped: [120] });
      assert.deepEqual((await project.preview()).changes, { same: 4 });
      assert.deepEqual((await project.refresh({ expectNoChanges: true })).changes, { same: 4 });
      assert.deepEqual((await project.up()).changes, { same: 4 });
      assert.doesNotMatch(await project.stateText(), /made-up|"format": 1/);

      await project.stack.importStack(state);
      process.env.ONE_MORE_STEP = "1";
      assert.doesNotMatch((await project.preview()).text, /^ +- |made-up/m);
      await project.up();
      assert.deepEqual(
        [100, 130].map((id) => lab.inGuest(id, "cat /root/ran")),
        ["more", "more"],
      );
      assert.doesNotMatch(await project.stateText(), /made-up/);
      assert.deepEqual((await project.up({ refresh: true })).changes, { same: 4 });

      await project.stack.importStack(state);
      await project.destroy();
      assert.deepEqual([lab.guests(), lab.volumes()], [[130], ["local-lvm:vm-130-disk-0"]]);
    });
  }

  it("0.1.0, unfinished: goes on where it failed, and can be destroyed", async () => {
    const { project, state } = await restore("0.1.0-unfinished");
    assert.match((await project.preview()).text, /\[rebuild\]: the installer did not finish/);
    await project.refresh();
    lab.inGuest(130, "touch /root/mended");
    process.env.ONE_MORE_STEP = "1";
    await project.up();
    assert.deepEqual(
      [lab.inGuest(100, "cat /root/install-count"), lab.inGuest(130, "cat /root/ran")],
      ["attempt", "more"],
    );
    assert.deepEqual([(await project.preview()).changes, lab.volumes().length], [{ same: 3 }, 3]);
    assert.doesNotMatch(await project.stateText(), /made-up/);

    await project.stack.importStack(state);
    await project.destroy();
    assert.deepEqual([lab.guests(), lab.volumes()], [[], []]);
  });

  it("59674bd: nothing runs again, restarts or changes, and a new step runs alone", async () => {
    const { project, state } = await restore("59674bd");
    const before = lookAtNode();
    assert.deepEqual(
      [before.guests.map(({ runs }) => runs), lab.config(100).unused0, Object.keys(lab.pending(110))],
      [
        [
          "installed updated reload reload first second capture capture",
          "first second",
          "installed updated first second",
        ],
        "local-lvm:vm-100-disk-2",
        ["features"],
      ],
    );

    assert.deepEqual((await project.preview()).changes, { same: 4 });
    const { outputs } = await project.up({ refresh: true });
    assert.deepEqual(lookAtNode(), before);
    assert.deepEqual(outputs.captured, { key: "key=made-up-key" });
    assert.deepEqual((await project.preview()).changes, { same: 4 });
    assert.doesNotMatch(await project.stateText(), /made-up/);

    // Straight from the stored state, with no refresh that could fill in what it lacks.
    await project.stack.importStack(state);
    process.env.ONE_MORE_STEP = "1";
    await project.up();
    const runs = [
      "installed updated reload reload first second more capture capture capture",
      "first second more",
      "installed updated first second more",
    ];
    assert.deepEqual(lookAtNode(), { ...before, guests: before.guests.map((was, n) => ({ ...was, runs: runs[n] })) });
  });

  for (const refresh of [false, true]) {
    it(`59674bd, unfinished: \`up${refresh ? " --refresh" : ""}\` does only what was left`, async () => {
      const { project } = await restore("59674bd-unfinished");
      const kept = [100, 120, 130];
      const [inits, volumes] = [kept.map(initOf), lab.volumes()];
      assert.deepEqual(
        [lab.guests().map(runsIn), lab.snapshots(120).length],
        [["installed reload first", "attempt", "installed first", "first second"], 1],
      );
      for (const ctid of kept) lab.inGuest(ctid, "touch /root/mended; rm -f /root/fail-update");
      // The fixture holds no packages, and an updater needs this one, which its installer had brought.
      lab.inGuest(120, "apt-get update && apt-get install -y --no-install-recommends curl");
      lab.inGuest(110, "echo kept >/data/file; echo old >/root/old-disk");
      process.env.INSTALLER_MENDED = "1";

      await project.up({ refresh });
      assert.deepEqual(lab.guests().map(runsIn), [
        "installed reload first mended last",
        "attempt first",
        "installed updated first",
        "first second mended last",
      ]);
      assert.deepEqual([kept.map(initOf), lab.snapshots(120)], [inits, []]);
      // The installer got a fresh root disk. The old one and the volume still hold their data.
      assert.deepEqual(
        [lab.inGuest(110, "cat /data/file"), lab.onDisks("/root/old-disk"), lab.volumes().length],
        ["kept", { [lab.config(110).unused0]: "old\n" }, volumes.length + 1],
      );
      assert.deepEqual((await project.preview()).changes, { same: 5 });
      assert.doesNotMatch(await project.stateText(), /made-up/);
    });
  }
});
