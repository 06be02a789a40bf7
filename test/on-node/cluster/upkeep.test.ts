import assert from "node:assert/strict";
import { HelperContainer, HelperProvider } from "pulumi-helper-container";
import { createProject } from "../../support/engine";
import * as lab from "../../support/lab";
import { helperIn, terminalIn } from "../../support/project-command";

describe("status and shell in a cluster", () => {
  it("reach another node through sudo, or by a provider of its own, and lose only the rows of a dead one", async () => {
    lab.reset();
    const second = lab.stackConfig({ node: "pve2" });
    const project = await createProject({
      config: { "helper:user": "admin" },
      program() {
        const [host, hostKey, privateKey] = ["host", "hostKey", "privateKey"].map((key) => second[`helper:${key}`]!);
        const provider = new HelperProvider("second", { host: host!, hostKey, privateKey });
        new HelperContainer("near", { vars: { ctid: 100 } });
        new HelperContainer("far", { vars: { ctid: 101 }, node: "pve2" });
        new HelperContainer("direct", { vars: { ctid: 102 }, started: false }, { provider });
      },
    });
    await project.up();
    async function states() {
      const { status, stdout } = await helperIn(project, "status", "--json");
      return [status, ...JSON.parse(stdout).map(({ name, node, state }) => `${name} ${node} ${state}`)];
    }
    assert.deepEqual(await states(), [0, "direct pve2 stopped", "far pve2 running", "near pve running"]);

    const ran = await helperIn(project, "shell", "far", "--", "sh", "-c", 'echo "$0"; hostname; exit 9', "a 'b' $c");
    assert.deepEqual(ran, { status: 9, stdout: "a 'b' $c\nfar\n", stderr: "" });
    const terminal = terminalIn(project, "$HELPER shell far");
    try {
      await terminal.shows(/root@far:~#/);
      terminal.type("stty size; exit 5", "Enter");
      await terminal.shows(/^40 120\n(logout\n)?status 5$/m);
    } finally {
      terminal.close();
    }

    lab.setNodeOnline("pve2", false);
    assert.deepEqual(await states(), [1, "direct pve2 unreachable", "far pve2 unreachable", "near pve running"]);
  });
});
