import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  bundledCatalog,
  checkAnswers,
  guessApp,
  localCatalog,
  openCatalog,
  openScripts,
} from "../../../provider/catalog";
import { resolveLayers } from "../../../provider/settings";
import { fixture, useFakeGitHub } from "../../support/fake-github";

describe("the bundled catalogue", () => {
  const sandbox = useFakeGitHub();
  const catalog = bundledCatalog();

  it("resolves every app to the sizes that it declares, with no warning", () => {
    assert.equal(catalog.list().length, 567);
    for (const app of catalog.list()) {
      const { settings, warnings } = resolveLayers({ name: "x", app, env: {}, projectDir: sandbox.projectDir });
      assert.deepEqual([settings.ram, settings.os, warnings], [app.declared.ram, app.declared.os, []], app.slug);
    }
  });

  it("is what no source, or its own commit, opens, with no request and no lock file", async () => {
    for (const source of [undefined, { ref: "8386465a" }, { ref: (catalog.location.scripts as any).commit }]) {
      assert.equal((await openCatalog(source, sandbox)).label, "community-scripts/ProxmoxVE@8386465a");
    }
    assert.deepEqual(sandbox.github.requests, []);
    assert.throws(() => readFileSync(join(sandbox.projectDir, "helper-container.lock.json")), { code: "ENOENT" });
  });

  it("suggests the nearest slugs", () => {
    assert.throws(() => catalog.find("jelyfin"), { code: 2, message: /Did you mean "jellyfin"/ });
    assert.throws(() => catalog.find("Pi-hole"), /Did you mean "pihole"/);
    assert.throws(() => catalog.find("paperless"), /"paperless-ngx"/);
    assert.throws(() => catalog.find("constructor"), /There is no app "constructor"/);
  });

  it("says why a script installs nothing", () => {
    assert.throws(() => catalog.find("minio"), /retired/);
    assert.throws(() => catalog.find("dockge"), /add-on/);
    assert.throws(() => catalog.find("overseerr"), /no install script/);
  });

  it("recognises a container by the traces of its script", () => {
    const slug = (clues) => guessApp(clues)?.slug;
    const description = "<div align='center'>\n  <h2 style='font-size: 24px;'>Home Assistant LXC</h2>\n</div>";
    assert.equal(slug({ description, hostname: "pihole" }), "homeassistant");
    assert.equal(slug({ description, updateCommand: "curl https://example.invalid/ct/squid.sh" }), "squid");
    assert.equal(slug({ description, updateCommand: "curl https://example.invalid/ct/debian.sh" }), "homeassistant");
    const today =
      'export SCRIPT_SLUG="squid"\nexport UPDATE_SCRIPT_NAME="debian"\ncurl "$URL/ct/${UPDATE_SCRIPT_NAME}.sh"';
    assert.equal(slug({ updateCommand: today }), "squid");
    assert.equal(slug({ hostname: "pihole.lan", tags: ["community-script"] }), "pihole");
    assert.equal(slug({ hostname: "pihole", description: "my own notes" }), undefined);
  });
});

describe("a folder of apps", () => {
  const sandbox = useFakeGitHub();
  const copy = (name) => cpSync(fixture(name), join(sandbox.projectDir, "apps"), { recursive: true });

  it("is named relative to the project, and counts an edit at once", async () => {
    copy("apps-misc");
    const open = () => openCatalog({ dir: "apps" }, sandbox);
    assert.equal((await open()).label, "apps");
    assert.equal((await open()).find("quick").declared.ram, 512);
    const script = join(sandbox.projectDir, "apps/ct/quick.sh");
    writeFileSync(script, readFileSync(script, "utf8").replace("512", "768").replaceAll("\n", "\r\n"));
    assert.equal((await open()).find("quick").declared.ram, 768);
  });

  it("lets no slug lead out of ct/", () => {
    const catalog = localCatalog({ dir: fixture("apps-misc") }, sandbox.projectDir);
    assert.throws(() => catalog.find("../ct/quick"), /There is no app/);
  });

  it("names a folder that is missing or is no checkout", async () => {
    await assert.rejects(openCatalog({ dir: "nowhere" }, sandbox), /source\.dir: There is no folder .*nowhere/);
    await assert.rejects(openCatalog({ dir: "." }, sandbox), /has no folder ct\//);
  });

  it("finds core beside it, and asks for coreDir in preview when it is not there", () => {
    copy("apps-core");
    const problems = () => {
      const catalog = localCatalog({ dir: "apps/scripts" }, sandbox.projectDir);
      return checkAnswers(catalog, catalog.find("split"), {}).problems.join();
    };
    assert.equal(problems(), "");
    rmSync(join(sandbox.projectDir, "apps/core"), { recursive: true });
    assert.match(problems(), /source\.coreDir/);
  });

  it("takes the bundled pin's library when it has none", async () => {
    copy("apps-misc");
    rmSync(join(sandbox.projectDir, "apps/misc"), { recursive: true });
    const scripts = await openScripts(localCatalog({ dir: "apps" }, sandbox.projectDir).location);
    await assert.rejects(scripts.library(scripts.catalog.find("quick")), /community-scripts\/ProxmoxVE@8386465a/);
  });
});
