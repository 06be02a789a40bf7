import assert from "node:assert/strict";
import { HelperContainer, type HelperContainerArgs } from "pulumi-helper-container";
import { createProject } from "../../support/engine";
import * as lab from "../../support/lab";

const changedLines = (text: string) =>
  [...text.split("--outputs")[0].matchAll(/^ {6,}([-+~]) (\w+) *: (?!\{)(.*)/gm)].map((match) =>
    match.slice(1).join(" "),
  );

describe("a built-in value, which preview does not show", () => {
  it("gets its line when it drifts or is set, stays under ignoreChanges, and is in the outputs", async () => {
    lab.reset();
    const program = (args: HelperContainerArgs, ignoreChanges?: string[]) => () => ({
      settings: new HelperContainer("web", { started: false, ...args }, { ignoreChanges }).settings,
    });
    const project = await createProject({ program: program({}) });
    const { settings } = (await project.up()).outputs as any;
    const [{ inputs, outputs }] = (await project.resources()) as any[];
    assert.deepEqual([settings.nesting, Object.keys(settings).length, outputs.settings], [true, 22, inputs.settings]);
    assert.deepEqual([Object.keys(inputs.settings).length, JSON.parse(outputs.__state).format], [9, 2]);

    lab.pct("set", 100, "--features", "keyctl=1", "--onboot", "0");
    await project.refresh();
    assert.deepEqual(changedLines((await project.preview()).text), [
      "~ onBoot false => true",
      "~ nesting false => true",
    ]);
    await project.up();
    assert.deepEqual((await project.up()).changes, { same: 2 });

    project.program = program({ vars: { fuse: true } });
    assert.deepEqual(changedLines((await project.preview()).text), ['+ fuse "resource"', "+ fuse true"]);
    project.program = program({ vars: { fuse: true } }, ["vars.fuse"]);
    assert.equal(((await project.up()).outputs as any).settings.fuse, false);
    assert.deepEqual(lab.config(100).features.split(",").sort(), ["keyctl=1", "nesting=1"]);
  });
});
