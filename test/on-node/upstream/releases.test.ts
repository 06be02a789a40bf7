import assert from "node:assert/strict";
import { AppRunner, OwnApps } from "../../support/app-tasks";
import { GuestGitHub } from "../../support/guest-github";
import * as lab from "../../support/lab";

const CTID = 300;
const inside = (script) => lab.inGuest(CTID, script);

const FETCH = 'fetch_and_deploy_gh_release "Gate" "acme/gate" "singlefile" "latest"';
const FETCH_TOOL = 'fetch_and_deploy_gh_release "tool" "other/tool" "singlefile"';
const REPLACE = `rm /root/gate\n${FETCH}\necho ran >>/root/updates\nmsg_ok Updated`;
const UPDATE = `if check_for_gh_release "Gate" "acme/gate"; then\n${REPLACE}\nelse\nmsg_ok "Nothing new"\nfi\nexit`;

describe("an app that comes from a release", () => {
  const own = new OwnApps();
  const apps = new AppRunner(CTID, { dir: own.dir });
  const github = new GuestGitHub(CTID);
  const at = (appversion?: string) => ({ vars: { appversion } });
  const state = () => inside("cd /root; grep -s . gate tool updates || true").split("\n");

  async function installed(update: string, appversion?: string, install = `${FETCH_TOOL}\n${FETCH}`) {
    const { status, log } = await apps.install(own.write("gate", { install, update }), at(appversion));
    assert.equal(status, 0, log);
  }

  before(async () => {
    lab.reset();
    lab.createContainer(CTID);
    lab.pct("start", CTID);
    await lab.addressOf(CTID);
    github.start();
  });
  beforeEach(() => {
    inside("rm -rf /root/* /root/.gate* /root/.tool");
    github.reset();
    github.release("acme/gate", "v1.0", "v1.1", "v2.0");
    github.release("other/tool", "v7");
  });

  it("is installed and updated through a proxy, with no DNS for GitHub", async () => {
    github.reset({ resolves: false });
    github.release("acme/gate", "v1.0");
    const install = `${FETCH}\ngetent hosts api.github.com >/dev/null || touch /root/own-look-up-failed`;
    own.write("gate", { install, update: UPDATE });
    assert.equal((await apps.install("gate")).status, 6);

    const env = { http_proxy: GuestGitHub.PROXY, https_proxy: GuestGitHub.PROXY };
    assert.equal((await apps.install("gate", { env })).status, 0);
    github.release("acme/gate", "v2.0");
    assert.equal((await apps.update("gate", { env })).status, 0);
    assert.equal(inside("cat /root/gate; ls /root/own-*"), "v2.0\n/root/own-look-up-failed");
  });

  describe("with appversion", () => {
    it("is installed at that version, and the tools beside it at their latest", async () => {
      await installed(UPDATE, "v1.0", `${FETCH_TOOL}\n${FETCH}\nget_latest_github_release acme/gate >/root/shown`);
      assert.deepEqual([state(), inside("cat /root/shown")], [["gate:v1.0", "tool:v7"], "1.0"]);
    });

    for (const [kind, update] of [
      ["checks first", UPDATE],
      ["does not check", REPLACE],
    ]) {
      it(`stays whole when a newer release is out, with an updater that ${kind}`, async () => {
        await installed(update, "v1.0");
        assert.equal((await apps.update("gate", at("v1.0"))).status, 0);
        assert.deepEqual(state(), ["gate:v1.0", "tool:v7"]);
      });

      it(`goes to a new pin and not to the latest, with an updater that ${kind}`, async () => {
        await installed(update, "v1.0");
        assert.equal((await apps.update("gate", at("v1.1"))).status, 0);
        assert.deepEqual(state(), ["gate:v1.1", "tool:v7", "updates:ran"]);
      });
    }

    it("goes back from the latest, to a pin that is spelled without its v and given in env", async () => {
      await installed(UPDATE);
      assert.equal((await apps.update("gate", { env: { var_appversion: "1.1" } })).status, 0);
      assert.equal(state()[0], "gate:v1.1");
    });

    it("fetches a removed part again, though that part was at the pin already", async () => {
      const web = 'fetch_and_deploy_gh_release "gate-web" "acme/gate"';
      await installed(`${REPLACE}\n${web}`, "v1.1", `${FETCH}\n${web}`);
      inside("echo 1.0 >/root/.gate-web");
      assert.equal((await apps.update("gate", at("v1.1"))).status, 0);
      assert.equal(inside("cat /root/gate /root/.gate-web"), "v1.1\n1.1");
    });

    it("fails for a tag that does not exist, and touches nothing", async () => {
      await installed(UPDATE, "v1.0");
      assert.equal((await apps.update("gate", at("v9"))).status, 1);
      assert.deepEqual(state(), ["gate:v1.0", "tool:v7"]);
    });

    it("does not run an updater that can only take the latest", async () => {
      await installed("echo ran >>/root/updates", "v1.0");
      const { status, problem } = await apps.update("gate", at("v1.1"));
      assert.deepEqual([status, state()], [1, ["gate:v1.0", "tool:v7"]]);
      assert.match(problem, /cannot fetch a given release/);
    });

    it("fails when the updater ends at another version", async () => {
      await installed(`if false; then ${FETCH}; fi`, "v1.0");
      const { status, problem } = await apps.update("gate", at("v1.1"));
      assert.deepEqual([status, problem], [1, "The updater ended, and gate is not at v1.1, which `appversion` names."]);
    });
  });

  describe("when GitHub does not answer an updater", () => {
    const askedDirectly = `tag=$(curl -sS http://api.github.com/repos/acme/gate/releases/latest)
      if [[ -z $tag ]]; then msg_ok "Nothing new"; fi`;

    for (const [kind, update] of [
      ["the library", UPDATE],
      ["the script itself", askedDirectly],
    ]) {
      it(`reports the rate limit that ${kind} ran into, though a success is printed`, async () => {
        await installed(update);
        assert.equal((await apps.update("gate")).status, 0);
        github.answerAllWith(403);
        const { status, remedy } = await apps.update("gate");
        assert.equal(status, 1);
        assert.match(remedy, /rate limit.*`githubToken`/);
      });
    }

    it("reports any other failed check, after the script has run to its end", async () => {
      await installed(UPDATE.replace("\nexit", "\ntouch /root/restarted\nexit"));
      github.answerAllWith(502);
      const { status, problem, remedy } = await apps.update("gate");
      assert.deepEqual([status, remedy, inside("ls /root/restarted")], [1, undefined, "/root/restarted"]);
      assert.match(problem, /check for a release of Gate failed. No answer about acme\/gate/);
    });

    it("succeeds where a second try got through", async () => {
      await installed(`${askedDirectly}\nrm /srv/github/status\n${askedDirectly}`);
      github.answerAllWith(403);
      assert.equal((await apps.update("gate")).status, 0);
    });
  });
});
