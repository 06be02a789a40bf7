import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";

const DEBIAN_12 = { version: "12" };

describe("an older Proxmox VE", () => {
  beforeEach(() => {
    lab.reset();
    lab.setTemplates(["debian-12-standard_12.12-1_amd64.tar.zst"]);
  });

  it("that leaves % in notes unescaped keeps the marker and the description of any name", async () => {
    lab.setVersion("8.1");
    const web = new Resource("Home Assistant 100%: é");
    const args = { vars: DEBIAN_12, started: false, description: "50% of a%20b" };
    await web.up(args);
    await web.refresh();
    assert.equal(await web.preview(args), "same", web.text);
    await web.up({ ...args, swap: 0 });
    assert.deepEqual([lab.guests(), lab.config(100).swap, lab.calls(/^pct create/).length], [[100], "0", 1]);
    await web.destroy();
    assert.deepEqual(lab.guests(), []);
  });

  for (const [version, device, needed] of [
    ["8.0", { path: "/dev/null" }, "5.0.7"],
    ["8.2", { path: "/dev/null", readOnly: true }, "5.2.0"],
  ] as const) {
    it(`${version} keeps its container when the replacement has a device that needs pve-container ${needed}`, async () => {
      lab.setVersion(version);
      const web = new Resource("web");
      await web.up({ vars: DEBIAN_12 });
      const before = lab.configText(100);
      const vars = { ...DEBIAN_12, unprivileged: false };
      const error = await errorOf(web.up({ vars, devices: [device], allowReplace: true }));
      assert.ok(error.message.includes(`needs pve-container ${needed}`), error.message);
      assert.deepEqual([error.code, lab.configText(100), lab.isRunning(100)], [105, before, true]);
    });
  }
});
