import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type AddonHost, type AddonWish, bundledCatalog, checkAddon, localCatalog } from "../../../provider/catalog";
import { parseAddon } from "../../../provider/catalog/addons/script";
import { addonTask, type AddonRequest } from "../../../provider/install/upstream";
import { UNKNOWN } from "../../../provider/settings";
import { runCommand } from "../../support/command";
import { fixture, fixtureFiles, useFakeGitHub } from "../../support/fake-github";

describe("add-ons", () => {
  const sandbox = useFakeGitHub();
  const check = (wish: string | AddonWish, host: Partial<AddonHost> = {}) =>
    checkAddon(bundledCatalog(), typeof wish === "string" ? { name: wish } : wish, {
      ...{ os: "debian", acceptExternalInstaller: false, installed: [] },
      ...host,
    });
  const refusal = (...args: Parameters<typeof check>) => Object.values(check(...args).problem ?? {}).join(" ");

  it("accepts all of the bundled pin that run in a container, with no download", () => {
    const host = { acceptExternalInstaller: true, installed: ["sparkyfitness"] };
    const names = bundledCatalog().addons();
    const refused = names.map(({ name }) => name).filter((name) => check(name, host).problem);
    assert.deepEqual(
      [names.length, refused],
      [34, ["add-netbird-lxc", "add-tailscale-lxc", "all-templates", "netdata"]],
    );
    assert.deepEqual(sandbox.github.requests, []);
  });

  it("says why one is refused", () => {
    assert.match(refusal("netdata"), /^2 .*runs on the node/);
    assert.match(refusal("add-tailscale-lxc"), /Declare "tailscale"/);
    assert.match(refusal("dokge"), /no add-on "dokge".*Did you mean "dockge"\?/);
    assert.match(refusal("pihole"), /That is an app/);
    for (const name of ["", "../ct/debian", "constructor"]) assert.match(refusal(name), /There is no add-on/);
    assert.match(refusal("webmin", { os: "alpine" }), /does not run on alpine, only on debian, ubuntu/);
    assert.match(refusal("coolify"), /acceptExternalInstaller/);
    assert.match(refusal("sparkyfitness-garmin"), /app: "sparkyfitness"/);
    assert.match(refusal("filebrowser", { installed: ["filebrowser-quantum"] }), /one of the two/);
    assert.match(refusal({ name: "komodo", answers: { choice: "1\n2" } }), /several lines/);
  });

  it("warns of open questions, known passwords and a missing Docker", () => {
    assert.match(check("komodo").warnings.join(), /asks .* Add to its `answers`: "Enter your choice": "\.\.\."/);
    assert.deepEqual(check({ name: "komodo", answers: { "Enter your choice": UNKNOWN } }).warnings, []);
    assert.deepEqual(check({ name: "komodo", answers: UNKNOWN as never }, { os: UNKNOWN }).warnings, []);
    assert.match(check("webmin").warnings.join(), /the password root/);
    assert.match(check("portainer").warnings.join(), /without Docker/);
    for (const other of ["docker", "dockge"]) assert.deepEqual(check("portainer", { installed: [other] }).warnings, []);
  });

  it("gives tailscale and netbird their device, and notices a misspelt key", () => {
    const report = check({ name: "tailscale", env: { TS_AUTHKEY: UNKNOWN } });
    assert.deepEqual(report, { warnings: [], needs: { tun: true }, hasUpdater: false });
    const { warnings } = check({ name: "netbird", env: { NB_KEY: "s3cr3t" } });
    assert.match(warnings.join("\n"), /has no NB_SETUP_KEY.*\n.*does not read NB_KEY/);
    assert.doesNotMatch(warnings.join(), /s3cr3t/);
  });

  it("puts a key into a file in memory, and nowhere else", async () => {
    const request = {
      location: localCatalog({ dir: fixture("apps-misc") }, ".").location,
      settings: {},
    } as AddonRequest;
    const { files, ...rest } = (await addonTask(
      "install",
      { name: "tailscale", env: { TS_AUTHKEY: "s3cr3t\n" } },
      request,
    ))!;
    assert.deepEqual([files, JSON.stringify(rest).includes("s3cr3t")], [{ key: "s3cr3t" }, false]);
    for (const name of ["tailscale", "extra"]) assert.equal(await addonTask("update", { name }, request), undefined);
  });

  it("leaves the user only the questions that declaring it does not answer", () => {
    const { questions, ownAnswers, installedTest } = parseAddon(
      "panel",
      fixtureFiles("apps-misc")["tools/addon/panel.sh"]!,
    );
    assert.deepEqual(
      [questions.map(({ text }) => text), ownAnswers.map(({ variable, answer }) => `${variable}=${answer}`)],
      [["Port of Panel (default: 80):"], ["uninstall_prompt=n", "install_prompt=y"]],
    );
    assert.equal(installedTest?.condition, "[[ -d /opt/panel ]]");
    assert.equal(parseAddon("x", 'NAME=$(whiptail --inputbox "Name" 8 40)').addon.unavailable, "dialog");
  });

  it("are listed by apps and shown by show", async () => {
    writeFileSync(join(sandbox.projectDir, "Pulumi.yaml"), "name: x\nruntime: nodejs\n");
    const cli = async (...args: string[]) => (await runCommand(sandbox.projectDir, ...args)).stdout;
    assert.match(await cli("apps", "vpn"), /^wireguard [^]*^ADD-ON [^]*^tailscale /m);
    assert.equal(JSON.parse(await cli("apps", "--addons", "--json")).length, 34);
    const page = await cli("show", "panel", "--source-dir", fixture("apps-misc"));
    assert.match(
      page,
      /"Port of Panel \(default: 80\):"\n[^]*name: "panel",\s+answers: \{\s+"Port of Panel": "\.\.\."/,
    );
  });
});
