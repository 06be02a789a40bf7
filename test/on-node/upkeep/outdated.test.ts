import assert from "node:assert/strict";
import { HelperContainer } from "pulumi-helper-container";
import { createProject } from "../../support/engine";
import { daysAgo, fixtureFiles, useFakeGitHub } from "../../support/fake-github";
import * as lab from "../../support/lab";
import { helperIn } from "../../support/project-command";

const SCRIPTS = "community-scripts/ProxmoxVE";

/** The fixture app `served`, as one that comes from a release and wants this Debian. */
function scripts(debian: string): Record<string, string> {
  const files = fixtureFiles("apps-misc");
  const fetch = 'if false; then\n  fetch_and_deploy_gh_release "served" "acme/served"\nfi\n';
  return {
    ...files,
    "ct/served.sh": files["ct/served.sh"]!.replace("var_version:-13", `var_version:-${debian}`),
    "install/served-install.sh": files["install/served-install.sh"] + fetch,
  };
}

describe("helper-container outdated", () => {
  const sandbox = useFakeGitHub();

  it("shows what is behind without changing it, and never takes unknown for current", async () => {
    const { github } = sandbox;
    lab.reset();
    const project = await createProject({
      program() {
        new HelperContainer("web", { app: "served", vars: { ctid: 100 } });
        new HelperContainer("twin", { app: "served", vars: { ctid: 101 } });
        new HelperContainer("off", { vars: { ctid: 102 }, started: false });
      },
    });
    github.push(SCRIPTS, "main", scripts("13"));
    assert.equal((await helperIn(project, "pin", "main")).status, 0);
    await project.up();
    async function outdated() {
      const { status, stdout, stderr } = await helperIn(project, "outdated", "--json");
      assert.deepEqual([status, stderr], [0, ""]);
      const report = JSON.parse(stdout);
      return { ...report, ...Object.fromEntries(report.containers.map((row) => [row.name, row])) };
    }
    const requests = () => github.requests.filter(({ url }) => url.includes("/releases/")).length;

    github.releases.set("acme/served", "v2.0");
    github.rateLimitOnce();
    const limited = await outdated();
    assert.deepEqual([limited.web.appStanding, limited.web.newestVersion, requests()], ["unknown", null, 1]);
    assert.match(limited.web.notes[0], /rate limit/);
    assert.deepEqual(
      [limited.web.packageStanding, limited.web.osStanding, limited.commands],
      ["current", "current", []],
    );
    assert.deepEqual([limited.off.packageStanding, limited.off.pendingPackages], ["unknown", null]);

    lab.offerUpgrades(["hostname", "sed"]);
    lab.inGuest(
      101,
      "echo 2.0 >/root/.served; echo 'deb http://192.0.2.1:9/gone stable main' >/etc/apt/sources.list.d/gone.list",
    );
    github.date = daysAgo(45);
    github.push(SCRIPTS, "main", scripts("14"));
    await helperIn(project, "pin", "main");
    const files = () =>
      lab.inGuest(
        100,
        "find /etc /var/lib/apt /var/lib/dpkg /var/cache/apt /var/log/apt /var/tmp -mindepth 1 -printf '%p %T@\\n'",
      );
    const before = files();
    const { pin, web, twin, commands, edits } = await outdated();
    assert.equal(files(), before);
    assert.deepEqual(web, {
      ...{ name: "web", ctid: 100, app: "served", appVersion: "1.0", newestVersion: "v2.0", appStanding: "outdated" },
      ...{ pendingPackages: 2, securityPackages: 0, packageStanding: "outdated" },
      ...{ os: "debian 13", wantedOs: "debian 14", osStanding: "outdated", notes: [] },
    });
    assert.deepEqual([pin.ageInDays, twin.appStanding, twin.packageStanding], [45, "current", "unknown"]);
    assert.match(
      commands.join("\n"),
      /^npx helper-container pin main\n.*helper:patch [\d-]+\n.*helper:update [\d-]+\npulumi up$/,
    );
    assert.match(edits[0].text, /allowOsUpgrade: true.*"14"/);

    const { stdout: text } = await helperIn(project, "outdated");
    assert.match(
      text,
      /45 days old[^]*^web +served +1\.0 +v2\.0 +2 \(security: 0\) +debian 13, wants 14\noff +- +- +- +unknown/m,
    );
    assert.deepEqual([text.split("\n").filter((line) => line.length > 100), requests()], [[], 2]);
  });
});
