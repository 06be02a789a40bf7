import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS as source, Resource } from "../../support/provider";

describe("addons", () => {
  beforeEach(lab.reset);

  it("warns of a question, fails at it, and with its answer finishes in the same container", async () => {
    const box = new Resource("box");
    assert.match((await errorOf(box.preview({ source, addons: ["pannel"] }))).message, /Did you mean "panel"\?/);
    await box.preview({ source, addons: ["panel"] });
    assert.match(box.text, /warning: .*asks "Port of Panel/);

    const error = await errorOf(box.up({ source, addons: ["panel"] }));
    assert.match(error.message, /The script asks "Port of Panel \(default: 80\):"/);
    const { ctid } = box;
    await box.up({ source, addons: [{ name: "panel", answers: { "Port of": "8080" } }, "note"] });
    assert.deepEqual([lab.guests(), lab.inGuest(ctid, "cat /opt/panel/port")], [[ctid], "8080"]);
    assert.ok(box.text.includes(`/root/panel.creds\npanel is at http://${await lab.addressOf(ctid)}:8080`), box.text);
    assert.doesNotMatch(box.text, /made-up/);
  });
});
