import assert from "node:assert/strict";
import { AppRunner } from "../../support/app-tasks";
import * as lab from "../../support/lab";
import { FIXTURE_APPS } from "../../support/provider";

const CTID = 900;

describe("an add-on's script", () => {
  const runner = new AppRunner(CTID, FIXTURE_APPS);
  const inside = (script: string) => lab.inGuest(CTID, script);
  const panel = (answers: Record<string, string> = {}) => runner.addon("install", { name: "panel", answers });

  before(async () => {
    lab.reset();
    lab.createContainer(CTID);
    lab.pct("start", CTID);
    await lab.addressOf(CTID);
    assert.equal((await runner.install("quick")).status, 0);
  });
  beforeEach(() => inside("rm -rf /opt/*panel /root/{panel,note}* /usr/local/lib/helper-container/addons"));

  it("installs, updates, and fails with the script's words", async () => {
    await runner.addon("install", { name: "note" });
    await runner.addon("update", { name: "note" });
    assert.equal(inside("cat /root/note-{install,update}-count; touch /root/note-fails"), "installed\nupdated");
    const { status, problem, line } = await runner.addon("install", { name: "note" });
    assert.deepEqual([status, problem, line], [1, "The note was told to fail.", "9"]);
  });

  it("quotes a question that has no answer, and finishes the next time, though its folder is there", async () => {
    const asked = await panel();
    assert.deepEqual(
      [asked.status, asked.problem, asked.remedy],
      [
        254,
        'The script asks "Port of Panel (default: 80):", and `answers` has no entry for that.',
        'Add to the add-on\'s `answers`: "Port of Panel": "..."',
      ],
    );
    const { status, log } = await panel({ "Port of": "8080" });
    assert.equal(status, 0, log);
    assert.equal(inside("cat /opt/panel/port"), "8080");
  });

  it("leaves an update command that needs no network", async () => {
    await panel({ "Port of": "" });
    await runner.addon("update", { name: "panel" });
    assert.equal(inside("/usr/local/bin/update_panel >/dev/null; cat /opt/panel/updates"), "updated\nupdated");
  });

  it("accepts an installation by hand, and uninstalls nothing, whatever the answers say", async () => {
    const yes = { install: "y", "Port of": "1" };
    inside("mkdir /opt/old-panel");
    assert.match((await panel(yes)).problem ?? "", /"Uninstall the old one first\? \(y\/N\):", and nothing is uninst/);
    inside("mkdir /opt/panel; echo 7 >/opt/panel/port");
    const { status, log } = await panel(yes);
    assert.deepEqual([status, inside("cat /opt/panel/port; ls -d /opt/old-panel")], [0, "7\n/opt/old-panel"]);
    assert.match(log, /installed already/);
  });
});
