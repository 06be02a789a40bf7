// A real app on the real Debian 12 template, upgraded to 13. Started by `npm run check:upgrade`.
import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";
import * as internet from "./internet";
import { assertAnswers } from "./probe";
import { UPGRADED } from "./upgraded";

const { dir, folders } = JSON.parse(process.env.UPGRADE!) as { dir: string; folders: string[] };

const REMOTE = "transmission-remote --auth transmission:transmission";
const inside = (script: string) => lab.inGuest(100, script);
const versions = () => inside("cat /etc/debian_version; transmission-daemon --version 2>&1").replace("\n", " ");

describe(`${UPGRADED.slug} from ${dir} on Debian 12`, () => {
  const app = new Resource("app");
  const base = { app: UPGRADED.slug, source: { dir }, healthCheck: { port: 9091 } };
  const upgraded = { ...base, allowOsUpgrade: true, vars: { version: "13", inheritHostCa: true }, update: 1 };

  async function assertHasItsData(when: string): Promise<void> {
    await assertAnswers(UPGRADED.probe, app.state, when);
    assert.match(inside(`${REMOTE} --list`), /precious/);
  }

  before(async () => {
    await internet.start();
    lab.reset();
    internet.connect();
    internet.publish(folders, "first");
    await app.up({ ...base, env: UPGRADED.args!.env, vars: { version: "12", inheritHostCa: true } });
    inside(`cd /var/lib/transmission-daemon/downloads; echo data >precious; transmission-create -o /root/t precious
      ${REMOTE} --add /root/t`);
    await assertHasItsData("after its install");
  });

  it("is rolled back when dpkg is killed half way", async () => {
    const before = versions();
    inside(
      `systemd-run sh -c 'until grep -q ^13 /etc/debian_version; do sleep 1; done; until pkill -KILL -x dpkg; do sleep 1; done'`,
    );
    const error = await errorOf(app.up(upgraded));
    console.log(error.message);
    assert.match(error.message, /the upgrade to Debian 13 failed[^]*was rolled back/);
    assert.deepEqual([versions(), inside("dpkg --audit; grep -c bookworm /etc/apt/sources.list")], [before, "1"]);
    await assertHasItsData("after the rollback");
  });

  it("reaches 13, where upstream's updater runs and the app has its data", async () => {
    await app.up(upgraded);
    console.log(app.messages.filter((message) => !message.startsWith("status")).join("\n"));
    assert.match(versions(), /^13\.\d+ transmission-daemon 4\./);
    assert.deepEqual([inside("dpkg --audit"), lab.snapshots(100)], ["", []]);
    await assertHasItsData("after the upgrade");
    await app.refresh();
    assert.equal(await app.preview(upgraded), "same");
  });
});
