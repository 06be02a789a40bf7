import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runCommand } from "../../support/command";
import { fixture, fixtureFiles, useFakeGitHub } from "../../support/fake-github";

describe("the commands apps, show and pin", () => {
  const sandbox = useFakeGitHub();
  const files = fixtureFiles("apps-misc");
  const lockPath = () => join(sandbox.projectDir, "helper-container.lock.json");
  const cli = (...args) => runCommand(sandbox.projectDir, ...args);
  const json = async (...args) => JSON.parse((await cli(...args, "--json")).stdout);
  beforeEach(() => writeFileSync(join(sandbox.projectDir, "Pulumi.yaml"), "name: x\nruntime: nodejs\n"));

  it("lists every app with its facts, offline, filling in what a script leaves out", async () => {
    const apps = await json("apps");
    assert.equal(apps.length, 567);
    for (const key of ["slug", "cpu", "ram", "disk", "os", "version", "unprivileged", "tags"]) {
      assert.deepEqual(
        apps.filter((app) => app[key] === undefined),
        [],
        key,
      );
    }
    assert.deepEqual(sandbox.github.requests, []);
  });

  it("searches names before tags", async () => {
    const slugs = (await json("apps", "Docker")).map((app) => app.slug);
    assert.deepEqual(slugs.slice(0, 2), ["docker", "alpine-docker"]);
    assert.deepEqual(await json("apps", "(("), []);
  });

  it("shows an app's questions in a declaration to paste", async () => {
    const { stdout } = await cli("show", "asker", "--source-dir", fixture("apps-misc"));
    assert.match(stdout, /"Install the extra\?" \(has a default\)/);
    assert.match(stdout, /answers: \{\n {4}"What is your favourite colour\?": "\.\.\.",\n {2}\},/);
  });

  it("finds apps by what they are for, in the singular and the plural", async () => {
    for (const [query, meant, unmeant] of [
      ["dns", ["adguard", "alpine-adguard", "pihole", "unbound"], "immich"],
      ["photos", ["immich", "photoprism"], "pihole"],
      ["vpn", ["headscale", "wireguard", "zerotier-one"], "traefik"],
      ["reverse proxy", ["caddy", "zoraxy"], "squid"],
      ["camera", ["frigate"], "immich"],
    ] as const) {
      const slugs = (await json("apps", query)).map((app) => app.slug);
      assert.deepEqual([meant.filter((slug) => slugs.includes(slug)), slugs.includes(unmeant)], [meant, false], query);
    }
  });

  it("shows a bundled app's questions and traits with no download", async () => {
    for (const [slug, expected] of Object.entries({
      immich: /Home page +https:\/\/immich\.app[^]*"Select machine-learning type": "\.\.\."/,
      pihole: /acceptExternalInstaller: true/,
      opencloud: /your Opencloud server": [^]*your Collabora server": [^]*your Wopi server": /,
      adguard: /Updater +none/,
      freepbx: /Not pinned +to install, it may run a script from github\.com\/FreePBX/,
      netbird: /Afterwards +needs a step by hand/,
      fumadocs: /Terminal +pnpm create fumadocs-app asks/,
    })) {
      const { status, stdout, stderr } = await cli("show", slug);
      assert.deepEqual([status, stderr], [0, ""]);
      assert.match(stdout, expected);
    }
    assert.deepEqual(sandbox.github.requests, []);
  });

  it("says how far an app has been tried", async () => {
    assert.match((await cli("show", "debian")).stdout, /Tried +installed in the lab, with the real program/);
    for (const [slug, tried] of Object.entries({ pihole: "dummy", "2fauth": "rehearsed", tdarr: "none" })) {
      assert.equal((await json("show", slug)).tried, tried);
    }
    assert.equal((await json("show", "quick", "--source-dir", fixture("apps-misc"))).tried, "unknown");
  });

  it("pins, moves the pin only when told to, and says what changes for the apps in use", async () => {
    writeFileSync(join(sandbox.projectDir, "index.ts"), `new HelperContainer("q", { app: "quick" });`);
    sandbox.github.push("me/apps", "main", files);
    assert.equal((await cli("pin", "main", "--repo", "me/apps")).status, 0);
    const pinned = readFileSync(lockPath(), "utf8");

    const commit = sandbox.github.push("me/apps", "main", {
      ...files,
      "ct/quick.sh": files["ct/quick.sh"].replace("512", "2048"),
      "install/quick-install.sh": `${files["install/quick-install.sh"]}read -p "Sure? " sure\n`,
      "install/hello-install.sh": "changed",
    });
    const { stdout } = await cli("pin", "--dry-run");
    assert.match(stdout, /quick +ram 512 -> 2048; new question "Sure\?"; installer changed/);
    assert.match(stdout, /1 app that the program does not name changed/);
    assert.equal(readFileSync(lockPath(), "utf8"), pinned);
    assert.equal((await json("show", "quick")).ram, 512);

    await cli("pin");
    const { ram, source } = await json("show", "quick");
    assert.deepEqual([ram, source], [2048, `me/apps@${commit.slice(0, 8)}`]);
  });

  it("writes nothing when the second of two pins fails", async () => {
    sandbox.github.push("me/apps", "main", fixtureFiles("apps-core/scripts"));
    const { status, stderr } = await cli("pin", "main", "--repo", "me/apps", "--core", "v9");
    assert.deepEqual([status, existsSync(lockPath())], [115, false]);
    assert.match(stderr, /does not know community-scripts\/core@v9/);
  });
});
