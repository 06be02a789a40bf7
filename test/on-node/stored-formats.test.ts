import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { createProject } from "../support/engine";
import * as lab from "../support/lab";
import { FIXTURE_APPS } from "../support/provider";

// Each folder is what one release wrote: its exported state without the connection, configs, and records of steps.
const STORED = path.resolve(__dirname, "../fixtures/stored");

describe("what an earlier release stored", () => {
  for (const release of fs.readdirSync(STORED)) {
    const read = (file: string) => fs.readFileSync(path.join(STORED, release, file), "utf8");

    function restoreNode() {
      lab.reset();
      lab.onNode("mkdir /srv/share; echo stored >/etc/pve/pve-root-ca.pem");
      for (const id of [100, 120, 130]) {
        lab.createContainer(id, id === 100 ? { mp0: "local-lvm:1,mp=/data" } : {});
        lab.onNode(`cat >/etc/pve/lxc/${id}.conf`, { input: read(`${id}.conf`) });
        if (id !== 120) lab.pct("start", id);
      }
      for (const [, id, file, text] of read("records.txt").matchAll(/^(\d+):([^:]+):(.*)$/gm)) {
        lab.inGuest(Number(id), `mkdir -p ${path.dirname(file)} && cat >${file}`, `${text}\n`);
      }
    }

    it(`${release}: refreshes with no diff, goes on after its steps, and can be destroyed`, async () => {
      restoreNode();
      const project = await createProject({
        program: path.join(STORED, release, "program.ts"),
        files: { "default.vars": read("default.vars") },
      });
      fs.cpSync(FIXTURE_APPS.dir, path.join(project.dir, "apps"), { recursive: true });
      const state = JSON.parse(read("state.json"));
      state.deployment.secrets_providers = (await project.stack.exportStack()).deployment.secrets_providers;
      Object.assign(state.deployment.resources[1], { inputs: lab.stackConfig(), outputs: lab.stackConfig() });
      await project.stack.importStack(state);

      assert.deepEqual((await project.refresh()).changes, { same: 4 });
      assert.deepEqual((await project.preview()).changes, { same: 4 });
      process.env.ONE_MORE_STEP = "1";
      await project.up();
      delete process.env.ONE_MORE_STEP;
      assert.deepEqual(
        [100, 130].map((id) => lab.inGuest(id, "cat /root/ran")),
        ["more", "more"],
      );

      await project.stack.importStack(state);
      await project.destroy();
      assert.deepEqual([lab.guests(), lab.volumes()], [[130], ["local-lvm:vm-130-disk-0"]]);
    });
  }
});
