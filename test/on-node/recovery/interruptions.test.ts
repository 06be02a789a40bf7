import assert from "node:assert/strict";
import { HelperContainer } from "pulumi-helper-container";
import { createProject } from "../../support/engine";
import * as lab from "../../support/lab";

const steps = [
  { name: "slow", run: "echo begun >>/root/ran; until [ -e /root/go ]; do sleep 0.1; done; echo ended >>/root/ran" },
];

describe("an up that is interrupted during an install", () => {
  beforeEach(lab.reset);

  const ways = {
    "Ctrl-C twice": async (project) => {
      project.kill("cli", "SIGINT");
      await new Promise((resume) => setTimeout(resume, 300));
      project.kill("both", "SIGINT");
    },
    "a killed CLI, whose provider lives on": (project) => project.kill("cli"),
  };
  for (const [name, interrupt] of Object.entries(ways)) {
    it(`by ${name} is picked up by the next`, async () => {
      const project = await createProject({ program: () => ({ ctid: new HelperContainer("web", { steps }).ctid }) });
      void project.up().catch(() => undefined);
      await lab.eventually(() => lab.inGuest(100, "cat /root/ran"));
      await interrupt(project);
      await lab.eventually(() => project.stack.cancel().then(() => true));

      let output = "";
      const second = project.up({ diff: false, onOutput: (text) => (output += text) });
      await lab.eventually(() => output.includes('step "slow"'));
      lab.inGuest(100, "touch /root/go");
      assert.equal((await second).outputs.ctid, 100);
      assert.deepEqual(
        [lab.guests(), lab.volumes().length, lab.inGuest(100, "cat /root/ran")],
        [[100], 1, "begun\nended"],
      );
      project.kill("provider");
    });
  }
});
