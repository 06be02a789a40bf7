import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { FIXTURE_APPS, Resource, Run } from "../../support/provider";

const REUSE = { config: { "helper:reuseBase": "true" } };
const QUICK = { app: "quick", source: FIXTURE_APPS };
const CACHE = "/var/lib/vz/template/cache";
const WEEK = 7 * 24 * 3600;

const files = () => lab.onNode(`ls -A ${CACHE}`).split("\n");
const bases = () => files().filter((name) => name.startsWith("helper-container-base_"));
const createdFrom = () => lab.calls(/^pct create/).map(({ args }) => args[2].replace(/.*\/|_.*/g, ""));

/** Every path with its type, mode, owner, link and content. */
function filesOf(ctid: number): Map<string, string> {
  const list = `cd / && find . -xdev \\( -path ./lost+found -o -path ./var/log -o -path ./var/cache -o -name __pycache__ \\) -prune -o`;
  const facts = lab.inGuest(ctid, `${list} -printf '%p\\t%y %m %U:%G %l\\n'`).split("\n");
  const found = new Map(facts.map((line) => line.split("\t") as [string, string]));
  for (const line of lab.inGuest(ctid, `${list} -type f -exec md5sum {} +`).split("\n"))
    found.set(line.slice(34), `${found.get(line.slice(34))} ${line.slice(0, 32)}`);
  return found;
}

describe("helper:reuseBase", () => {
  beforeEach(lab.reset);

  it("makes a container that differs from an ordinary one only in what is each one's own", async () => {
    lab.offerUpgrades(["less", "wget"]);
    const args = { app: "typical", source: FIXTURE_APPS, vars: { hostname: "twin" } };
    const secrets = { pw: "MARKED-password", httpProxy: "http://user:MARKED-proxy@192.0.2.1:80", hostname: "marked" };
    await new Resource("first", REUSE).up({ ...QUICK, vars: { ...secrets, net: "192.0.2.77/24" } });
    const [based, ordinary] = [new Resource("based", REUSE), new Resource("ordinary")];
    await Promise.all([based.up(args), ordinary.up(args)]);
    assert.deepEqual([lab.guests(), bases().length], [[100, 101, 102], 1]);
    assert.match(lab.inGuest(100, "dpkg-query -W less"), /\+lab1$/);

    const [ours, theirs] = [filesOf(based.ctid), filesOf(ordinary.ctid)];
    const differing = [...new Set([...ours.keys(), ...theirs.keys()])].filter(
      (path) => ours.get(path) !== theirs.get(path),
    );
    const identity =
      /^\.\/(etc\/(machine-id|ssh\/ssh_host_)|var\/lib\/(dhcp\/|helper-container\/|systemd\/random-seed)|var\/tmp\/systemd-private)/;
    assert.ok(
      ours.size > 5000 &&
        ["./etc/machine-id", "./etc/ssh/ssh_host_ed25519_key"].every((path) => differing.includes(path)),
    );
    assert.deepEqual(
      differing
        .filter((path) => !identity.test(path))
        .map((path) => `${path}: ${ours.get(path)} | ${theirs.get(path)}`),
      [],
    );

    lab.onNode(`mkdir /srv/base && tar -xf ${CACHE}/${bases()[0]} -C /srv/base etc/machine-id ./etc ./root ./var`);
    const traces = "-e MARKED -e 192.0.2.77 -e helper-container-base -e _proxy= -e '::Proxy \"http://user'";
    assert.equal(lab.onNode(`grep -rlF ${traces} /srv/base; grep -rl MARKED /var/log; true`), "");
    assert.equal(
      lab.onNode(
        "cd /srv/base; cat etc/machine-id; find . -name 'ssh_host_*' -o -name '*.leases' -o -name helper-container",
      ),
      "",
    );
  });

  it("is made once for two runs at once, anew when it is old or another, and takes the place of only our own", async () => {
    const now = Math.floor(Date.now() / 1000);
    const ours = [`helper-container-base_debian13amd64_0123456789ab_${now - 60}.tar.zst`];
    const others = [
      `helper-container-base_debian12amd64_0123456789ab_${now - 2 * WEEK}.tar.zst`,
      "helper-container-base_debian13amd64_mine.tar.zst",
    ];
    lab.setTemplates([lab.TEMPLATE, ...ours, ...others]);
    await Promise.all([100, 101].map((ctid) => new Resource(`app${ctid}`, REUSE).up({ ...QUICK, vars: { ctid } })));
    assert.deepEqual(createdFrom(), ["debian-13-standard", "helper-container-base", "helper-container-base"]);
    const [made] = bases().filter((name) => !others.includes(name));
    assert.deepEqual([files().sort(), ours.includes(made)], [[lab.TEMPLATE, made, ...others].sort(), false]);

    lab.clearLogs();
    const run = new Run(REUSE);
    await new Resource("c").up({ ...QUICK, vars: { unprivileged: false } }, run);
    assert.equal(lab.calls().length, 4);
    await new Resource("plain").up({ started: false }, run);
    assert.deepEqual(createdFrom(), ["helper-container-base", "debian-13-standard"]);
    assert.equal(lab.inGuest(102, "stat -c %u /etc/passwd; cat /root/install-count"), "0\ninstalled");

    lab.onNode(`mv ${CACHE}/${made} ${CACHE}/${made.replace(/\d{10}\./, `${now - WEEK - 1}.`)}`);
    await new Resource("d", REUSE).up(QUICK);
    const [renewed, ...more] = bases().filter((name) => !others.includes(name));
    assert.deepEqual([Number(/(\d{10})\./.exec(renewed)[1]) >= now, more], [true, []]);

    lab.onNode(`cp ${CACHE}/${lab.TEMPLATE} ${CACHE}/debian-13-standard_13.99-1_amd64.tar.zst`);
    lab.clearLogs();
    lab.failCall(/^pct create \d+ \S*13\.99.*scratch/, "no");
    const next = new Resource("e", REUSE);
    await next.up(QUICK);
    assert.deepEqual([createdFrom(), bases().includes(renewed)], [["debian-13-standard", "debian-13-standard"], true]);
  });

  const BREAKS: Record<string, () => Promise<unknown>> = {
    "a container that does not start": async () => lab.failCall(/^pct start 9\d{5}/, "startup failed"),
    "a container that is stopped while it is prepared": async () => {
      await lab.eventually(() => lab.onNode("cat /var/log/helper-container/base.log").includes("[TASK] base packages"));
      lab.pct("stop", lab.guests()[0]);
    },
  };
  for (const [what, breakIt] of Object.entries(BREAKS)) {
    it(`leaves nothing behind after ${what}, and the app installs the ordinary way`, async () => {
      const app = new Resource("app", REUSE);
      await Promise.all([breakIt(), app.up(QUICK)]);
      assert.match(app.text, /warning: No base of debian-13\S+ could be prepared[^]*base\.log/);
      assert.deepEqual([lab.guests(), lab.volumes().length, files()], [[100], 1, [lab.TEMPLATE]]);
      assert.equal(lab.inGuest(100, "cat /root/install-count"), "installed");
    });
  }

  it("cleans up by itself when the run that asked for it is gone, and after a node that went down", async () => {
    lab.createContainer(999_000, { description: "pulumi-helper-container scratch for=base" });
    const run = new Run(REUSE);
    const lost = new Resource("app").up(QUICK, run).catch(() => "lost");
    await lab.eventually(() => run.messages.includes("status: preparing a base: starting a container"));
    lab.failSession(1, "drop-before");
    assert.equal(await lost, "lost");
    await lab.eventually(() => bases().length === 1 && lab.guests().length === 0);
    assert.deepEqual([lab.volumes(), files().length], [[], 2]);

    lab.onNode(`truncate -s 1M ${CACHE}/${bases()[0]}`);
    const app = new Resource("app", REUSE);
    await app.up(QUICK);
    assert.match(app.text, /warning: The base \S+ could not be unpacked/);
    assert.deepEqual([lab.guests().length, lab.inGuest(app.ctid, "cat /root/install-count")], [1, "installed"]);
  });
});
