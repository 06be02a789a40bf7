import assert from "node:assert/strict";
import { HelperContainer } from "../../../provider";
import { createProject, failure } from "../../support/engine";
import { fixtureFiles, useFakeGitHub } from "../../support/fake-github";
import * as lab from "../../support/lab";

describe("an app from GitHub", () => {
  const sandbox = useFakeGitHub();
  const files = fixtureFiles("apps-misc");
  const source = { repo: "me/apps", ref: "main" };
  const asker = (name, args = {}) => new HelperContainer(name, { app: "asker", source, ...args }).ctid;
  beforeEach(lab.reset);

  it("survives a rate limit, lists its question in preview, and stays on the pin when the branch moves", async () => {
    sandbox.github.push("me/apps", "main", files);
    const project = await createProject({ program: () => ({ first: asker("first") }) });
    assert.match((await project.preview()).text, /asker may ask "What is your favourite colour\?/);

    // Another machine, with the same lock file.
    sandbox.newCache();
    sandbox.github.push("me/apps", "main", {
      ...files,
      "install/asker-install.sh": "exit 3",
      "misc/tools.func": "exit 4",
    });
    sandbox.github.rateLimitOnce();
    project.program = () => ({ first: asker("first", { answers: { colour: "green" } }) });
    assert.match(await failure(project.up()), /rate limit[^]*githubToken/);

    const first = (await project.up()).outputs.first as number;
    assert.deepEqual(lab.guests(), [first]);
    assert.equal(lab.inGuest(first, "cat /root/colour; rm /root/colour"), "green");
    assert.deepEqual((await project.up()).changes, { same: 2 });
    assert.equal(lab.inGuest(first, "ls /root"), "console-logs-in");
  });
});
