import assert from "node:assert/strict";
import { findOwnRelease } from "../../../provider/catalog/own-release";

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

  it("is none where only a tool is downloaded, or the download is a comment", () => {
    assert.equal(find(`${tool}# fetch_and_deploy_gh_release "gate" "acme/gate"`, tool), undefined);
  });

  it("is the only download of a script that credits nobody", () => {
    assert.deepEqual(findOwnRelease("mine", "", fetch("bin", "$REPO")), { names: ["bin"], updatable: false });
  });
});
