import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";

const STOPPED = { started: false, vars: { ctid: 100 } };

async function cutOff(resource: Resource, args: object): Promise<void> {
  lab.cutPowerInCreate();
  await errorOf(resource.up(args));
  assert.ok(lab.guests().some((id) => lab.configText(id).trim() === "lock: create"));
}

describe("a power cut while Proxmox makes a container", () => {
  beforeEach(lab.reset);

  it("leaves nothing after the next up or destroy, but an older volume, which is named", async () => {
    const web = new Resource("web");
    const older = lab.addVolume(100);
    await cutOff(web, STOPPED);
    lab.pct("unlock", 100);
    await web.destroy();
    assert.deepEqual([lab.guests(), lab.volumes()], [[], [older]]);

    await cutOff(web, STOPPED);
    assert.match((await errorOf(new Resource("other").up(STOPPED))).message, /pct unlock 100; pct destroy 100/);
    await web.up(STOPPED);
    assert.deepEqual(lab.volumes(), [older, lab.config(100).rootfs.split(",")[0]]);
    assert.ok(web.text.includes(`pvesm free ${older}`));
  });

  it("leaves no scratch container after the replace is tried again", async () => {
    const web = new Resource("web");
    const privileged = { ...STOPPED, allowReplace: true, vars: { ctid: 100, unprivileged: false } };
    await web.up(STOPPED);
    await cutOff(web, privileged);
    await web.up(privileged);
    assert.deepEqual([lab.guests(), lab.volumes().length, lab.config(100).unprivileged], [[100], 1, undefined]);
  });
});
