// Upstream's apps, installed by the product from the stand-in internet. Started by `npm run check:installs`.
import assert from "node:assert/strict";
import tried from "../../../provider/catalog/bundled/tried.json";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";
import { ADDON_TRIALS } from "./addons";
import { TRIALS } from "./apps";
import * as internet from "./internet";
import { assertAnswers } from "./probe";
import { releaseOf, titleOf, type Trial } from "./trial";

/** `folders` has the offers of each trial that was asked for, by its title. */
const { dir, folders } = JSON.parse(process.env.INSTALLS!) as { dir: string; folders: Record<string, string[]> };

/** They fail nothing: on a busy machine an app may outlast the 30 s that its `url` gets. */
function printWarnings({ name, messages }: Resource): void {
  for (const message of messages) if (message.startsWith("warning")) console.log(`      ${name}: ${message}`);
}

function assertKeptNowhere(secret: string, { ctid, text }: Resource): void {
  const search = (folders: string) => `grep -rlsF -D skip -f /dev/stdin ${folders} || true`;
  assert.equal(lab.inGuest(ctid, search("/etc /root /run /tmp /usr/local /var/lib /var/log"), secret), "");
  assert.equal(lab.onNode(search("/etc/pve /var/log/helper-container"), { input: secret }), "");
  assert.ok(!text.includes(secret));
}

async function carryOut(trial: Trial, offers: string[]): Promise<void> {
  const { slug, probe, update, firstTry, secret } = trial;
  const resource = new Resource(slug);
  const what = (addon: Trial["addon"]) => (addon ? { addons: [{ name: slug, ...addon }] } : { app: slug });
  const vars = { ...trial.args?.vars, inheritHostCa: true };
  const args = { ...trial.args, ...what(trial.addon), source: { dir }, vars };

  internet.publish(offers, "first");
  if (firstTry)
    assert.match((await errorOf(resource.up({ ...args, ...what(firstTry.addon) }))).message, firstTry.fails);
  const { ctid } = await resource.up(args);
  assert.equal(lab.inGuest(ctid, "source /etc/os-release; echo $VERSION_ID"), String(releaseOf(trial)));
  printWarnings(resource);
  await assertAnswers(probe, resource.state, "after its install");
  if (secret) assertKeptNowhere(secret, resource);

  const version = () => ("version" in update ? lab.inGuest(ctid, update.version) : resource.state.appVersion);
  const oldVersion = version();
  internet.publish(offers, "later");
  const updating = resource.up({ ...args, update: 1 });
  if ("refused" in update) assert.match((await errorOf(updating)).message, update.refused);
  else await updating;
  printWarnings(resource);
  await assertAnswers(probe, resource.state, "after its updater");
  if ("appVersion" in update) assert.equal(version(), update.appVersion);
  if ("version" in update || "appVersion" in update) {
    assert.notEqual(version(), oldVersion, "The updater left the old version.");
  }

  const init = () => lab.onNode(`lxc-info --name ${ctid} --pid`);
  const oldInit = init();
  lab.pct("reboot", ctid);
  assert.notEqual(init(), oldInit);
  await assertAnswers(probe, resource.state, "after a restart");

  const toUpstream = internet.requests().filter((request) => request.includes("community-scripts"));
  assert.deepEqual(toUpstream, [], "The container asked upstream's own servers.");
}

function printEvidence(): void {
  const missing = new Set(internet.requests().filter((request) => request.startsWith("404")));
  console.log(`--- Not on the stand-in internet ---\n${[...missing].join("\n")}`);
  const show = (title: string, script: string) =>
    console.log(`--- ${title} ---\n${lab.attempt(["bash", "-c", script]).stdout}`);
  show("The product's log", "tail -n 40 /var/log/helper-container/*/*/*/install.log");
  for (const ctid of lab.guests()) show("The journal", `lxc-attach --name ${ctid} -- journalctl --lines 40`);
}

describe(`installs from ${dir}`, () => {
  before(internet.start);

  it("has the same apps in its table as provider/catalog/tried.json", () => {
    assert.deepEqual(tried, Object.fromEntries(TRIALS.map(({ slug, program }) => [slug, program])));
  });

  for (const trial of [...TRIALS, ...ADDON_TRIALS]) {
    const offers = folders[titleOf(trial)];
    if (!offers) continue;
    it(`${titleOf(trial)}, ${trial.program} program: answers after install, updater and restart`, async () => {
      lab.reset();
      internet.connect();
      await carryOut(trial, offers).catch((error) => {
        printEvidence();
        throw error;
      });
    });
  }
});
