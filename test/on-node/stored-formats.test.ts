import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { createProject } from "../support/engine";
import * as lab from "../support/lab";
import { FIXTURE_APPS } from "../support/provider";

// Each folder is what one release wrote: its exported state without the connection, configs, and records of steps.
const STORED = path.resolve(__dirname, "../fixtures/stored");

/** Brings back the node and the stack. Gives the stored state too. */
async function restore(release: string) {
  const read = (file: string) => fs.readFileSync(path.join(STORED, release, file), "utf8");
  lab.reset();
  lab.onNode("mkdir /srv/share; echo stored >/etc/pve/pve-root-ca.pem");
  for (const id of fs.readdirSync(path.join(STORED, release)).flatMap((file) => parseInt(file) || [])) {
    lab.createContainer(id, read(`${id}.conf`).includes("mp=/data") ? { mp0: "local-lvm:1,mp=/data" } : {});
    lab.onNode(`cat >/etc/pve/lxc/${id}.conf`, { input: read(`${id}.conf`) });
    if (id !== 120) lab.pct("start", id);
  }
  for (const [, id, file, text] of read("records.txt").matchAll(/^(\d+):([^:]+):(.*)$/gm)) {
    lab.inGuest(Number(id), `mkdir -p ${path.dirname(file)} && cat >${file}`, `${text}\n`);
  }
  const project = await createProject({
    program: path.join(STORED, release, "program.ts"),
    files: { "default.vars": read("default.vars") },
  });
  fs.cpSync(FIXTURE_APPS.dir, path.join(project.dir, "apps"), { recursive: true });
  const state = JSON.parse(read("state.json"));
  state.deployment.secrets_providers = (await project.stack.exportStack()).deployment.secrets_providers;
  Object.assign(state.deployment.resources[1], { inputs: lab.stackConfig(), outputs: lab.stackConfig() });
  await project.stack.importStack(state);
  return { project, state };
}

describe("what an earlier release stored", () => {
  afterEach(() => delete process.env.ONE_MORE_STEP);

  for (const release of ["0.1.0", "format-2"]) {
    it(`${release}: previews and refreshes with no diff, goes on after its steps, and can be destroyed`, async () => {
      const { project, state } = await restore(release);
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
    assert.match((await project.preview()).text, /rebuild: install/);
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
});
