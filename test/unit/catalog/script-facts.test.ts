import assert from "node:assert/strict";
import { bundledCatalog } from "../../../provider/catalog";
import { closingWords } from "../../../provider/catalog/parsing/closing-words";
import { parseHeader } from "../../../provider/catalog/parsing/header";
import { TOPICS } from "../../../provider/catalog/apps/search-words";
import { findTraits } from "../../../provider/catalog/parsing/traits";
import { findOwnRelease } from "../../../provider/catalog/parsing/own-release";

describe("an app's own release", () => {
  const fetch = (name, repo) => `fetch_and_deploy_gh_release "${name}" \\\n  "${repo}" "tarball"\n`;
  const find = (installer, updater = "", credit = "https://gate.example") =>
    findOwnRelease("alpine-gate", `# Source: ${credit}\nvariables\n${updater}\nstart\n`, installer);
  const tool = fetch("tool", "other/tool");

  it("is told from tools by its repository, its name, or the script's credit", () => {
    assert.equal(find(tool + fetch("bin", "Acme/Gate"))?.repo, "acme/gate");
    assert.equal(find(fetch("gate-ui", "fan/ui") + fetch("Gate", "acme/server"))?.repo, "acme/server");
    assert.equal(find(tool + fetch("bin", "acme/v2"), "", "https://github.com/acme/v2")?.repo, "acme/v2");
  });

  it("has every name under which its repository is fetched", () => {
    const release = find(fetch("Gate", "acme/gate"), fetch("Gate Web", "acme/gate"));
    assert.deepEqual(release, { repo: "acme/gate", names: ["gate", "gateweb"], updatable: true });
  });

  it("is updatable from a repository that has moved, and not by a tool's download", () => {
    assert.equal(find(fetch("gate", "acme/gate"), fetch("gate", "moved/gate"))?.updatable, true);
    assert.equal(find(fetch("gate", "acme/gate"), tool)?.updatable, false);
  });

  it("is updatable by the first choice of a menu, and by no other", () => {
    const gate = fetch("gate", "acme/gate");
    const menu = (first, second) =>
      `c=$(msg_menu "What?" 1 Update 2 Other)\nif [ "$c" == "1" ]; then\n${first}fi\nif [ "$c" == "2" ]; then\n${second}fi`;
    assert.equal(find(gate, menu(gate, tool))?.updatable, true);
    assert.equal(find(gate, menu(tool, gate))?.updatable, false);
  });

  it("may be fetched by the library, for the installer and the updater", () => {
    const release = findOwnRelease("meilisearch", "variables\nsetup_meilisearch\nstart\n", "setup_meilisearch");
    assert.deepEqual(release, { repo: "meilisearch/meilisearch", names: ["meilisearch"], updatable: true });
    assert.equal(find("setup_meilisearch", "setup_meilisearch"), undefined);
  });

  it("is none where only a tool is downloaded, or the download is a comment", () => {
    assert.equal(find(`${tool}# fetch_and_deploy_gh_release "gate" "acme/gate"`, tool), undefined);
  });

  it("is the only download of a script that credits nobody", () => {
    assert.deepEqual(findOwnRelease("mine", "", fetch("bin", "$REPO")), { names: ["bin"], updatable: false });
  });
});

describe("an app's traits", () => {
  const withUpdater = (body) => findTraits("Gate", `function update_script() {\n${body}\n}\nstart\n`, "");
  const withInstaller = (script) => findTraits("Gate", "", script);
  const guard = '  if [[ ! -d /opt/gate ]]; then\n    msg_error "None found"\n    exit\n  fi\n';

  it("has an updater unless that only talks, or always ends in an error", () => {
    const bodies = [
      "  $STD apt upgrade\n  exit",
      '  msg_ok "Use its menu"\n  exit',
      '  setup_php\n  msg_error "Use its menu"\n  exit',
    ];
    assert.deepEqual(
      bodies.map((body) => withUpdater(guard + body).hasUpdater),
      [true, false, false],
    );
    assert.equal(withUpdater('  if is_old; then\n    msg_error "No update function yet"\n  fi').hasUpdater, false);
    assert.equal(withUpdater('  if ! apt upgrade; then\n    msg_error "Failed"\n  fi').hasUpdater, true);
  });

  for (const [line, host] of [
    ["curl -fsSL https://tool.example/get | $STD bash", "tool.example"],
    ['$STD sh -c "curl -fsSL https://tool.example/get | DIR=/opt sh -s"', "tool.example"],
    ["bash <(curl -fsSL \\\n  https://raw.githubusercontent.com/acme/gate/main/go)", "github.com/acme/gate"],
    ["wget -q https://tool.example/v1/tool-install.sh", "tool.example"],
    ["curl -fsSL https://tool.example/key | sha256sum", undefined],
    ['echo "Later, run: bash <(curl https://tool.example/get)"', undefined],
    ["bash <(curl https://raw.githubusercontent.com/community-scripts/ProxmoxVE/main/tools/addon/x.sh)", undefined],
  ]) {
    it(`sees ${host ?? "no vendor's script"} in ${JSON.stringify(line)}`, () => {
      assert.deepEqual(withInstaller(line).vendorScripts, host && { install: [host] });
      assert.deepEqual(withUpdater(line).vendorScripts, host && { update: [host] });
    });
  }

  it("needs a terminal for a scaffolder that is given no answers", () => {
    assert.deepEqual(withInstaller("npm create site").needsTerminal, { program: "npm create site" });
    assert.equal(withInstaller("npm create site -- --yes").needsTerminal, undefined);
  });

  const ending = (...lines) =>
    `APP="Gate"\nbuild_container\ndescription\n${lines.map((line) => `echo -e "${line}"\n`).join("")}`;

  it("has closing words only where they are more than an address", () => {
    const usual = ["${GN}${APP} setup has been successfully initialized!${CL}", "${GATEWAY}http://${IP}:80${CL}"];
    assert.deepEqual(closingWords(ending(...usual), "Gate"), []);
    const script = ending(...usual, "Now run: pct exec ${CTID} -- link \\$HOME $secret");
    assert.deepEqual(closingWords(script, "Gate"), ["http://<ip>:80", "Now run: pct exec <ctid> -- link $HOME …"]);
    assert.deepEqual(
      [script, ending(...usual)].map((text) => findTraits("Gate", text, "").manualStep),
      [true, false],
    );
  });

  it("has no address where the port depends on the install", () => {
    for (const text of ["http://${IP} and Port 81 for v1, Port 82 for v2", "http://${IP}:${PORT}"])
      assert.equal(parseHeader(ending(text))?.address, undefined);
  });
});

describe("the search words", () => {
  it("name only apps of the bundled pin", () => {
    const names = new Set(
      bundledCatalog()
        .list()
        .map(({ slug }) => slug.replace(/^alpine-/, "")),
    );
    assert.deepEqual(
      Object.values(TOPICS).flatMap((slugs) => slugs.split(" ").filter((slug) => !names.has(slug))),
      [],
    );
  });
});
