// The real apt, on a Debian 13 that calls itself 12. `npm run check:upgrade` has the real Debian 12.
import assert from "node:assert/strict";
import { withAptTools } from "../../support/apt-sources";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";

const inside = (script: string) => lab.inGuest(100, script).replaceAll("\n", " ");
const OLD = { vars: { version: "12" } };
const NEW = { vars: { version: "13" }, allowOsUpgrade: true };
const SOURCES = "cat /etc/apt/sources.list /etc/apt/sources.list.d/*";

async function debian12(): Promise<Resource> {
  const box = new Resource("box");
  await box.up(OLD);
  withAptTools(
    100,
    `offer_release trixie 13; offer_release bookworm 12; offer debian bookworm tool 1; offer debian bookworm-security fix 1
    offer debian trixie tool 2 '' 'test ! -e /root/breaks'; offer debian trixie-security fix 2
    offer vendor bookworm app 1; offer keen bookworm other 1; offer keen trixie other 2
    printf '%s\\n' '# bookworm, by hand' 'deb [ trusted=yes ] file:/srv/apt/keen bookworm main' 'deb [trusted=yes] file:/srv/apt/vendor/ bookworm main' >/etc/apt/sources.list
    printf '%s\\n' 'Types: deb' 'URIs: file:/srv/apt/debian' 'Suites: bookworm' ' bookworm-security' 'Components: main' 'Trusted: yes' >/etc/apt/sources.list.d/debian.sources
    add base-files=12.1 tool fix app other; echo precious >/root/data`,
  );
  return box;
}

describe("a higher `version`", () => {
  beforeEach(lab.reset);

  it("is reached in place once nothing stands in the way, and an upgrade that breaks is rolled back", async () => {
    const box = await debian12();
    const before = inside(SOURCES);
    const refusalOf = async (args: object) => (await errorOf(box.up(args))).message;
    assert.match(await refusalOf({ vars: NEW.vars }), /`allowOsUpgrade: true` upgrades it in place/);
    assert.match(await refusalOf({ ...NEW, vars: { version: "14" } }), /Only Debian 11, 12, 13/);
    assert.match(await refusalOf({ ...NEW, allowRestart: false }), /`allowRestart: false` forbids/);
    assert.match(await refusalOf({ ...NEW, mounts: [{ path: "/srv/x", hostPath: "/srv" }] }), /Set `backupTo`/);

    lab.setVersion("8.2");
    assert.match(await refusalOf(NEW), /exit code 231[^]*pve-container 5\.1\.10, and needs 5\.3\.1/);
    lab.setVersion("9");
    withAptTools(
      100,
      "offer debian trixie huge 1 'Installed-Size: 900000000'; offer debian trixie fix 3 'Depends: huge'",
    );
    assert.match(await refusalOf(NEW), /exit code 114[^]*needs 8\d{5} MiB on the root disk/);
    withAptTools(100, "offer debian trixie fix 4 'Conflicts: app'; apt-mark auto app");
    assert.match(await refusalOf(NEW), /would remove app, whose source has no trixie/);
    assert.deepEqual([lab.calls(/^pct (snapshot|shutdown|reboot)/), inside(SOURCES)], [[], before]);

    withAptTools(100, "offer debian trixie fix 5; touch /root/breaks");
    assert.match(await refusalOf(NEW), /the upgrade to Debian 13 failed[^]*was rolled back/);
    assert.deepEqual([inside("cat /etc/debian_version /root/data"), inside(SOURCES)], ["12.1 precious", before]);

    inside("rm /root/breaks");
    const args = { ...NEW, patch: 1, steps: [{ name: "see", run: "cp /etc/debian_version /root/seen" }] };
    await box.up(args);
    assert.match(box.text, /\[restart\]: .* This upgrades Debian 12 to 13 and restarts the container\. If it fails/);
    assert.match(box.text, /Upgraded Debian from 12\.1 to 13\.1\.\nUpgraded 4 packages/);
    assert.match(box.text, /have no trixie, and stay at bookworm: file:\/srv\/apt\/vendor\/ bookworm\./);
    assert.equal(
      inside(SOURCES),
      before.replace("keen bookworm", "keen trixie").replace("bookworm  bookworm-", "trixie  trixie-"),
    );
    assert.deepEqual(
      [
        inside("cat /root/seen /root/data"),
        lab.calls(/^pct reboot/).length,
        lab.snapshots(100),
        lab.calls(/^pct create/).length,
      ],
      ["13.1 precious", 1, [], 1],
    );
    await box.refresh();
    assert.equal(await box.preview(args), "same");
    assert.match(await refusalOf({ ...args, ...OLD }), /is lower than the 13 that the container has/);
  });

  it("stays due while it is half done, and is accepted where the owner has upgraded by hand", async () => {
    const box = await debian12();
    inside("touch /root/breaks");
    await errorOf(box.up({ ...NEW, onUpdateFailure: "keep" }));
    assert.equal(inside("cat /etc/debian_version"), "13.1");
    inside("rm /root/breaks");
    await box.refresh();
    await box.up(NEW);
    assert.deepEqual([inside("dpkg --audit"), lab.calls(/^pct reboot/).length, lab.snapshots(100)], ["", 1, []]);

    // The lab's templates all hold Debian 13, as if the owner had upgraded it.
    const other = new Resource("other");
    await other.up(OLD);
    lab.clearLogs();
    const named = { vars: NEW.vars, allowReplace: true };
    assert.match((await errorOf(other.up(named))).message, /has version 13 already, so it was not replaced/);
    await other.refresh();
    assert.equal(await other.preview(OLD), "same");
    await other.up(named);
    assert.deepEqual([lab.calls(/^pct /), await other.preview(named)], [[], "same"]);
  });
});
