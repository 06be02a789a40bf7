import assert from "node:assert/strict";
import { checkInstall } from "../../../provider/lifecycle";
import { UNKNOWN } from "../../../provider/settings";
import { useFakeGitHub } from "../../support/fake-github";
import { inputsOf } from "../../support/provider";

describe("what preview says of an app", () => {
  useFakeGitHub();
  const said = async (args, before?) =>
    checkInstall(before ? await inputsOf("app", before) : {}, await inputsOf("app", args), true).join("\n");

  it("refuses one that needs a terminal, unless it exists or env answers for the user", async () => {
    await assert.rejects(said({ app: "fumadocs" }), {
      code: 2,
      message: /pnpm create fumadocs-app asks on a terminal/,
    });
    await assert.rejects(said({ app: "swizzin", acceptExternalInstaller: true }), /asks on a terminal/);
    await assert.rejects(said({ app: "storybook" }), /STORYBOOK_INIT_EMPTY_TYPE/);
    assert.equal(await said({ app: "fumadocs" }, { app: "fumadocs" }), "");
    for (const env of [{ STORYBOOK_INIT_EMPTY_TYPE: "react-vite-ts" }, UNKNOWN])
      assert.equal(await said({ app: "storybook", env }), "");
  });

  it("warns of a vendor's script before an install or update that may run it, and lets it pass", async () => {
    const app = "metube";
    assert.match(await said({ app }), /To install metube.* deno\.land, which no pin covers/);
    assert.match(await said({ app, update: 1 }, { app }), /^To update metube.* deno\.land/);
    assert.equal(await said({ app }, { app }), "");
    assert.equal(await said({ app, acceptExternalInstaller: true }), "");
  });

  it("warns that there is no updater when update changes, and only then", async () => {
    const app = "adguard";
    assert.match(await said({ app, update: 1 }, { app }), /adguard has no updater/);
    assert.equal(await said({ app, update: 1 }, { app, update: 1 }), "");
    assert.equal(await said({ app: "zoraxy", update: 1 }, { app: "zoraxy" }), "");
  });

  it("warns of an appversion that cannot be obeyed", async () => {
    const vars = { appversion: "v1" };
    assert.match(await said({ app: "unbound", vars }), /`appversion` has no effect on unbound/);
    assert.match(await said({ app: "beszel", vars, update: 1 }, { app: "beszel" }), /cannot fetch a given release/);
    assert.equal(await said({ app: "zoraxy", vars }), "");
  });
});
