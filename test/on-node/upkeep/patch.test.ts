import assert from "node:assert/strict";
import { withAptTools } from "../../support/apt-sources";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS, Resource } from "../../support/provider";

const inside = (script: string) => lab.inGuest(100, script).replaceAll("\n", " ");
const versionOf = (name: string) => inside(`dpkg-query -W -f '\${Version} \${db:Status-Status}' ${name}`);
const snapshotsTaken = () => lab.calls(/^pct snapshot/).length;
const SOURCE = "echo 'deb [trusted=yes] file:/srv/apt/own trixie main' >/etc/apt/sources.list.d/own.list";
/** Holds apt's lock on its lists, as its timer does, until somebody has been told to wait. */
const HOLD_LOCK = `rm -f /run/held; setsid perl -MFcntl -e 'open F, ">>", "/var/lib/apt/lists/lock"; $l = pack "s x62", F_WRLCK; fcntl F, F_SETLK, $l or die;
  open H, ">/run/held"; sleep 1 until grep { open C, $_; <C> =~ /is_held/ && !/$$/ } glob "/proc/*/cmdline"; sleep 1' &>/dev/null </dev/null &
until [ -e /run/held ]; do sleep 0.1; done`;

describe("`patch`", () => {
  beforeEach(lab.reset);

  it("patches a new container, takes a snapshot only when a package is pending, and keeps changed config files", async () => {
    lab.offerUpgrades(["hostname"]);
    const box = new Resource("box");
    await box.up({ patch: 1, steps: [{ name: "see", run: "dpkg-query -W hostname >/root/seen" }] });
    assert.match(inside("cat /root/seen"), /\+lab1$/);
    assert.match(box.text, /info: Upgraded 1 package: hostname from (\S+) to \1\+lab1\./);

    await box.up({ patch: 2 });
    assert.match(box.text, /No package needed an upgrade/);
    assert.deepEqual([snapshotsTaken(), await box.preview({ patch: 2 })], [0, "same"]);

    withAptTools(
      100,
      `for name in edited plain app rival; do offer own trixie $name 1; done; ${SOURCE}; add edited plain app rival
      echo mine >/etc/edited.conf; offer own trixie edited 2; offer own trixie plain 2 'Depends: extra'
      offer own trixie extra 1; offer own trixie rival 2 'Conflicts: app'`,
    );
    inside(HOLD_LOCK);
    await box.up({ patch: 3 });
    assert.equal(inside("cat /etc/edited.conf /etc/plain.conf /etc/app.conf"), "mine as of 2 as of 1");
    assert.match(box.text, /Upgraded 2 packages: edited from 1 to 2, plain from 1 to 2\.\nAdded 1 package: extra\./);
    assert.match(box.text, /would remove another package: rival\./);
    assert.deepEqual([versionOf("edited"), snapshotsTaken(), lab.snapshots(100)], ["2 installed", 1, []]);

    inside(HOLD_LOCK);
    await box.up({ patch: 3, steps: [{ name: "apt", run: "apt-get update; touch /root/waited" }] });
    assert.match(lab.onNode("cat /var/log/helper-container/*/*/box/install.log"), /Waiting for another program/);
  });

  it("goes back after a failure, or names it and finishes dpkg's work at the next try", async () => {
    const box = new Resource("box");
    const base = { app: "quick", source: FIXTURE_APPS, healthCheck: { run: "test ! -e /root/ill", timeoutSeconds: 5 } };
    await box.up(base);
    withAptTools(
      100,
      `offer own trixie tool 1; ${SOURCE}; add tool; offer own trixie tool 2 '' 'test -e /root/mended || { touch /root/ill; exit 1; }'`,
    );
    const error = await errorOf(box.up({ ...base, patch: 1, update: 1, onUpdateFailure: "rollback" }));
    assert.match(error.message, /exit code 100[^]*apt-get upgrade --with-new-pkgs\n[^]*The container was rolled back/);
    assert.deepEqual(
      [versionOf("tool"), inside("ls /root/ill /root/update-count 2>/dev/null; true"), lab.snapshots(100)],
      ["1 installed", "", []],
    );

    await errorOf(box.up({ ...base, patch: 1 }));
    assert.deepEqual([versionOf("tool"), lab.snapshots(100).length], ["2 half-configured", 1]);
    inside("rm /root/ill; touch /root/mended");
    // An update that passes says nothing of the packages, so their way back stays.
    const [wayBack] = lab.snapshots(100);
    await box.up({ ...base, update: 1 });
    assert.match(box.text, /warning: An upgrade of the packages in container 100 was begun and has not passed/);
    assert.deepEqual(lab.snapshots(100), [wayBack]);

    await box.up({ ...base, update: 1, patch: 2 });
    assert.deepEqual(
      [versionOf("tool"), lab.snapshots(100), inside("cat /root/update-count")],
      ["2 installed", [], "updated"],
    );
    assert.equal(await box.preview({ ...base, update: 1, patch: 2 }), "same");
    assert.doesNotMatch(box.text, /has not passed/);
  });

  it("changes nothing where a source does not answer, and is due again after a rollback by hand", async () => {
    const box = new Resource("box");
    await box.up({});
    lab.pct("snapshot", 100, "mine");
    inside("echo 'deb http://192.0.2.1:9/gone trixie main' >/etc/apt/sources.list.d/gone.list");
    lab.offerUpgrades(["hostname"]);
    const error = await errorOf(box.up({ patch: 1, onUpdateFailure: "rollback" }));
    assert.match(error.message, /lists could not be fetched, so no package was changed/);
    assert.deepEqual([lab.calls(/^pct (rollback|shutdown)/), lab.snapshots(100)], [[], ["mine"]]);

    inside("rm /etc/apt/sources.list.d/gone.list");
    await box.up({ patch: 1 });
    lab.onNode("pct stop 100; pct rollback 100 mine; pct start 100");
    await box.refresh();
    assert.doesNotMatch(versionOf("hostname"), /lab1/);
    await box.up({ patch: 1 });
    assert.match(versionOf("hostname"), /lab1/);
  });

  it("drives apk where the container has no apt", async () => {
    const box = new Resource("box");
    await box.up({});
    // A stand-in with apk's words, since the lab has no Alpine.
    inside(`mv /usr/bin/apt-get /root/; mkdir -p /lib/apk/db; printf 'P:musl\\nV:1.2.5-r0\\n\\n' >/lib/apk/db/installed
cat >/usr/local/bin/apk <<'END'
#!/bin/sh
case $* in
"--wait 600 update") ;;
"upgrade --simulate") ! grep -q r0 /lib/apk/db/installed || echo "(1/1) Upgrading musl (1.2.5-r0 -> 1.2.5-r1)"; echo "OK: 9 MiB" ;;
"--wait 600 upgrade") sed -i s/r0/r1/ /lib/apk/db/installed ;;
*) exit 99 ;;
esac
END
chmod +x /usr/local/bin/apk`);
    await box.up({ patch: 1 });
    assert.match(box.text, /Upgraded 1 package: musl from 1\.2\.5-r0 to 1\.2\.5-r1\./);
    await box.up({ patch: 2 });
    assert.equal(snapshotsTaken(), 1);
  });
});

describe("`addons`", () => {
  beforeEach(lab.reset);

  it("come before the files, once, also later; are updated; and stay when they are removed", async () => {
    const box = new Resource("box");
    await box.up({});
    const files = [{ path: "/etc/x", content: "x", onChange: "cp /root/note-install-count /root/seen" }];
    const args = { source: FIXTURE_APPS, addons: ["note"], files };
    inside("touch /root/note-fails");
    await errorOf(box.up(args));
    inside("rm /root/note-fails");
    await box.up(args);
    assert.match(box.text, /`addons` changes\. This installs note\./);
    await box.up({ ...args, update: 1 });
    await box.up({ files });
    assert.match(box.text, /Nothing is uninstalled, so the container keeps note/);
    await box.up({ ...args, update: 1 });
    assert.equal(
      inside("cat /root/seen /root/note-install-count /root/note-update-count"),
      "installed installed updated",
    );
    await box.refresh();
    assert.equal(await box.preview({ ...args, update: 1 }), "same");
  });
});

describe("a rollback on ZFS", () => {
  beforeEach(lab.reset);

  it("that a newer snapshot blocks names what must go first, and leaves the container running", async () => {
    lab.addStorage("tank", { type: "zfspool" });
    const box = new Resource("box");
    const base = { app: "quick", source: FIXTURE_APPS, healthCheck: false, vars: { containerStorage: "tank" } };
    await box.up(base);
    const steps = [{ name: "late", run: "touch /root/begun; until [ -e /root/go ]; do sleep 0.1; done; exit 9" }];
    const failure = errorOf(box.up({ ...base, update: 1, steps, onUpdateFailure: "rollback" }));
    await lab.eventually(() => inside("ls /root").includes("begun"));
    lab.addVolumeSnapshot(lab.volumes()[0], "autosnap");
    inside("touch /root/go");
    assert.match(
      (await failure).message,
      /Those must go first[^]*zfs list -t snapshot .*pvesm path tank:[^]*pct rollback/,
    );
    assert.deepEqual([lab.isRunning(100), lab.snapshots(100).length], [true, 1]);
  });
});
