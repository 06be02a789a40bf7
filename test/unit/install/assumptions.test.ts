import assert from "node:assert/strict";
import { localCatalog, openCatalog, openScripts } from "../../../provider/catalog";
import { type Action, brokenAssumptions } from "../../../provider/install/upstream/assumptions";
import { fixture, useFakeGitHub } from "../../support/fake-github";
import { AUTUMN, changed } from "../../support/sources";

describe("what we assume of upstream", () => {
  const sandbox = useFakeGitHub();
  const edited = (path: string, from: string, to: string) => ({
    [path]: (AUTUMN.scripts[path] ?? AUTUMN.core[path]).replaceAll(from, to),
  });

  async function broken(action: Action, slug: string, scripts = {}, core = {}, owner = "community-scripts") {
    sandbox.github.push(`${owner}/ProxmoxVE`, "main", changed(AUTUMN.scripts, scripts));
    sandbox.github.push("community-scripts/core", "main", changed(AUTUMN.core, core));
    const catalog = await openCatalog({ repo: `${owner}/ProxmoxVE`, ref: "main" }, sandbox);
    const run = { action, hasAppversion: slug === "store" && "lib/forge.func" in core };
    return (await brokenAssumptions(await openScripts(catalog.location), catalog.find(slug), run)).join("\n");
  }

  it("holds for small libraries of both layouts", async () => {
    for (const name of ["apps-misc", "apps-core/scripts", "apps-autumn/scripts"]) {
      const catalog = localCatalog({ dir: fixture(name) }, ".");
      const scripts = await openScripts(catalog.location);
      for (const app of catalog.list())
        for (const action of ["install", "update"] as const)
          assert.deepEqual(await brokenAssumptions(scripts, app, { action }), [], `${action} ${app.slug}`);
    }
  });

  const [HEADER, INSTALLER] = ["ct/blocker.sh", "install/blocker-install.sh"];
  const GIVES_UP = [
    edited(HEADER, "msg_error", "log_error"),
    { ...edited("core/core.func", "msg_error", "log_error") },
  ];
  const MENU = { "ui/menu.func": "start() { whiptail --yesno Update && update_script; }" };
  const ENGINE =
    "source <(curl -fsSL https://raw.githubusercontent.com/community-scripts/engine/main/boot/start.sh)\nAPP=";
  for (const [expected, action, slug, scripts, core] of [
    [/there is no lxc\/install\.func/, "install", "blocker", {}, { "lxc/install.func": undefined }],
    [/core\/build\.func .* no such file/, "update", "blocker", {}, { "core/build.func": undefined }],
    [/it reads LIBRARY_TEXT/, "install", "blocker", edited(INSTALLER, "FUNCTIONS_FILE_PATH", "LIBRARY_TEXT"), {}],
    [/it loads boot\/start\.sh/, "install", "blocker", edited(HEADER, "APP=", ENGINE), {}],
    [/it loads ui\/menu\.sh/, "update", "blocker", {}, { "ui/all.func": '_cs_source_func "ui/menu.sh"' }],
    [/nothing defines update_script/, "update", "blocker", edited(HEADER, "update_script", "upgrade"), {}],
    [/nor its library calls that/, "update", "blocker", {}, edited("ui/menu.func", "update_script", "upgrade")],
    [/PHS_SILENT=1 .* does not read it/, "update", "blocker", {}, MENU],
    [/it uses log_error/, "update", "blocker", ...GIVES_UP],
    [/nothing defines start/, "update", "blocker", {}, edited("ui/menu.func", "start", "begin")],
    [/nothing defines run_os_setup/, "install", "store", {}, edited("core/core.func", "run_os_setup", "setup_os")],
    [
      /writes no such file/,
      "update",
      "store",
      {},
      { "lib/forge.func": 'note() { echo "$2" >"/var/lib/versions/$1"; }' },
    ],
    [
      /it calls ct_push/,
      "install",
      "keys",
      edited("ct/keys.sh", "ct_restart", "ct_push a b"),
      { "pve/more.func": "ct_push() { :; }" },
    ],
  ] as [RegExp, Action, string, object, object][]) {
    it(`is found broken: ${expected.source}`, async () =>
      assert.match(await broken(action, slug, scripts, core), expected));
  }

  it("leaves a fork its own words and menus", async () => {
    assert.equal(await broken("update", "blocker", GIVES_UP[0], { ...GIVES_UP[1], ...MENU }, "me"), "");
  });
});
