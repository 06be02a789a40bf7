import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { shell } from "../../../provider/install/upstream/payload";

// Takes its tag from the arguments alone, and skips a release that it has noted as installed.
const LIBRARY = `fetch_and_deploy_gh_release() {
  local tag=\${4:-latest}
  [[ $(cat ~/.$1 2>/dev/null) != "$tag" ]] || return 0
  mkdir -p "\${5:-.}"; echo "$tag" >~/.$1; echo "$1 $tag"
}`;

describe("a script's download of a release", () => {
  if (process.platform !== "linux") return; // Needs a bash as new as a container's.
  let home: string;
  beforeEach(() => (home = mkdtempSync(join(tmpdir(), "release-"))));
  afterEach(() => rmSync(home, { recursive: true }));

  /** What the library downloads. */
  function fetched(action: string, args: string, var_appversion = ""): string {
    const script = [LIBRARY, shell("pinned"), shell("releases"), `fetch_and_deploy_gh_release ${args}`].join("\n");
    const own = { HELPER_RELEASE_NAMES: "gate", HELPER_RELEASE_REPO: "acme/gate" };
    const env = { PATH: process.env.PATH, HOME: home, HELPER_ACTION: action, var_appversion, ...own };
    return execFileSync("bash", ["--norc", "-euc", script], { cwd: home, env, encoding: "utf8" }).trim();
  }

  it("is of the pinned tag, also with a library that knows no pin", () => {
    assert.equal(fetched("install", "gate acme/gate tarball latest gate", "v1"), "gate v1");
    assert.equal(fetched("install", "gate acme/gate", "v2"), "gate v2");
    assert.equal(fetched("install", "tool other/tool tarball v7 tool", "v1"), "tool v7");
  });

  it("is repeated by an update only where the script has removed its folder", () => {
    const companion = "agent acme/agent tarball v7 gate/agent";
    assert.equal(fetched("install", companion), "agent v7");
    assert.equal(fetched("update", companion), "");
    rmSync(join(home, "gate"), { recursive: true });
    assert.equal(fetched("update", companion), "agent v7");
  });

  it("is not repeated for a package, which has no folder", () => {
    assert.equal(fetched("install", "no-such-tool other/tool binary v7"), "no-such-tool v7");
    assert.equal(fetched("update", "no-such-tool other/tool binary v7"), "");
  });
});
