import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { runCommand, runNode } from "../../support/command";
import { daysAgo, fixtureFiles, NO_GITHUB, type RepoFiles, useFakeGitHub } from "../../support/fake-github";
import { AUTUMN, changed, folderWith, quickAs } from "../../support/sources";

const ROOT = resolve(__dirname, "../../..");
const [SCRIPTS, CORE] = ["community-scripts/ProxmoxVE", "community-scripts/core"];

describe("staying current with upstream", () => {
  const sandbox = useFakeGitHub();
  const path = (name: string) => join(sandbox.projectDir, name);
  const lock = () => JSON.parse(readFileSync(path("helper-container.lock.json"), "utf8"));
  const cli = (...args: string[]) => runCommand(sandbox.projectDir, ...args);
  const json = async (...args: string[]) => JSON.parse((await cli(...args, "--json")).stdout);
  const printed = async (...args: string[]) => Object.values(await cli(...args)).join("\n");
  const publish = (scripts: RepoFiles = AUTUMN.scripts, core = AUTUMN.core) => ({
    scripts: sandbox.github.push(SCRIPTS, "main", scripts),
    core: sandbox.github.push(CORE, "main", core),
  });

  describe("init", () => {
    it("pins a new project to the head of main, with each commit's date, and finds an app that the bundle lacks", async () => {
      sandbox.github.date = new Date("2026-11-16T08:30:00Z");
      const commits = publish();
      const { stdout } = await cli("init");
      assert.match(stdout, new RegExp(`pinned to ${SCRIPTS}@${commits.scripts.slice(0, 8)}, .*\\(2026-11-16\\)`));
      const { default: source, pins } = lock();
      assert.deepEqual(source, { ref: "main" });
      assert.deepEqual(
        [SCRIPTS, CORE].map((repo) => [pins[`${repo}@main`].commit, pins[`${repo}@main`].date]),
        [commits.scripts, commits.core].map((commit) => [commit, "2026-11-16T08:30:00Z"]),
      );
      assert.deepEqual(
        (await json("apps", "block")).map(({ slug }) => slug),
        ["blocker"],
      );
    });

    for (const [when, arrange, reason] of [
      ["cannot be reached", () => Object.assign(process.env, NO_GITHUB), /Cannot fetch/],
      ["is at its rate limit", () => sandbox.github.rateLimitOnce(), /rate limit/],
      [
        "has the scripts and not their library",
        () => sandbox.github.push(SCRIPTS, "main", AUTUMN.scripts),
        /core@main/,
      ],
      ["has nothing that we take for an app", () => publish({ "ct/new.sh": "declare_app new" }), /finds no app/],
    ] as const) {
      it(`says that it uses the bundled commit, and its age, where GitHub ${when}`, async () => {
        arrange();
        const { status, stderr } = await cli("init");
        assert.deepEqual(
          [status, existsSync(path("helper-container.lock.json")), existsSync(path("index.ts"))],
          [0, false, true],
        );
        assert.match(stderr, reason);
        assert.match(stderr, /uses the bundled commit \S+@8386465a, \d+ days old \(2026-08-08\).* pin main/);
      });
    }

    it("leaves a project that exists on its pin, with a lock file or without", async () => {
      publish();
      writeFileSync(path("Pulumi.yaml"), "name: x\nruntime: nodejs\n");
      assert.match((await cli("init")).stdout, /8386465a is \d+ days old/);
      assert.deepEqual([existsSync(path("helper-container.lock.json")), sandbox.github.requests], [false, []]);

      await cli("pin", "main");
      const pinned = lock();
      publish();
      await cli("init");
      rmSync(path("Pulumi.yaml"));
      await cli("init");
      assert.deepEqual(lock(), pinned);
    });
  });

  describe("a pin's age", () => {
    const COMMANDS = [
      ["apps"],
      ["apps", "nothing"],
      ["show", "keys"],
      ["show", "gitlab"],
      ["doctor", "--host", "no host"],
    ];

    for (const [days, isMentioned] of [
      [30, false],
      [31, true],
    ] as const) {
      it(`is ${isMentioned ? "" : "not "}mentioned at ${days} days`, async () => {
        sandbox.github.date = daysAgo(days);
        publish();
        await cli("init");
        for (const args of COMMANDS) {
          const note = new RegExp(`is ${days} days old .* To move it: npx helper-container pin main`);
          assert.equal(note.test(await printed(...args)), isMentioned, args.join(" "));
        }
      });
    }

    it("is mentioned for the bundled commit, and beside JSON on standard error", async () => {
      assert.match((await cli("show", "gitlab")).stderr, /8386465a is \d+ days old \(2026-08-08\).* pin main/);
      const { stdout, stderr } = await cli("apps", "zoraxy", "--json");
      assert.deepEqual([JSON.parse(stdout).length, /days old/.test(stderr)], [1, true]);
    });

    it("comes from the archive for a pin that names a commit", async () => {
      sandbox.github.date = new Date("2026-09-02T10:00:00Z");
      const { scripts } = publish();
      writeFileSync(path("Pulumi.yaml"), "name: x\nruntime: nodejs\n");
      await cli("pin", scripts);
      assert.equal(lock().pins[`${SCRIPTS}@${scripts}`].date, "2026-09-02T10:00:00Z");
    });

    it("is unknown in a lock file of an earlier release, which opens and stays as it is", async () => {
      publish();
      await cli("init");
      const old = JSON.stringify(lock(), (key, value) => (key === "date" ? undefined : value));
      writeFileSync(path("helper-container.lock.json"), old);
      assert.equal((await json("show", "blocker")).ram, 512);
      assert.match((await cli("doctor", "--host", "no host")).stdout, /pin: The lock file has no date for .* pin main/);
      assert.equal(readFileSync(path("helper-container.lock.json"), "utf8"), old);
    });
  });

  describe("the report of pin", () => {
    const before = {
      ...fixtureFiles("apps-misc"),
      ...quickAs("alpine-store", "Alpine-Store", "1", "var_os=alpine"),
      ...quickAs("pbs", "PBS", "1"),
      ...quickAs("blocker", "Blocker", "1"),
      "install/blocker-install.sh": fixtureFiles("apps-misc")["install/external-install.sh"],
    };
    const after = { ...AUTUMN.scripts, ...quickAs("proxmox-backup-server", "Proxmox-Backup-Server", "2") };
    beforeEach(async () => {
      publish(before);
      await cli("init");
      const slugs = ["alpine-store", "pbs", "quick", "blocker"];
      writeFileSync(
        path("index.ts"),
        slugs.map((slug) => `new HelperContainer("${slug}", { app: "${slug}" });`).join("\n"),
      );
    });

    it("names merges, renames and dropped apps, and knows consent in its new form", async () => {
      const pinned = lock();
      publish(after);
      const { stdout } = await cli("pin", "--dry-run");
      assert.match(
        stdout,
        /alpine-store +merged into store: followed in place, .* app: "store", vars: \{ os: "alpine" \}/,
      );
      assert.match(stdout, /pbs +renamed to proxmox-backup-server: followed in place/);
      assert.match(stdout, /quick +can no longer be installed; a container that has it keeps its sizes/);
      assert.doesNotMatch(stdout, /needs consent/);
      assert.deepEqual(lock(), pinned);
    });

    it("is a pull request's body with --markdown, in which upstream's words stay text", async () => {
      const question = "read -p 'Ask @someone | <b>#1</b> [x](http://a.example) `y`? ' reply";
      const { scripts } = publish({ ...after, "install/blocker-install.sh": question });
      const { stdout } = await cli("pin", "--markdown");
      assert.match(
        stdout,
        /^## Move the pin[^]*^\| App \| What changes \|\n\|---\|---\|\n\| alpine-store \| merged into store/m,
      );
      assert.match(stdout, new RegExp(`/compare/\\w{40}\\.\\.\\.${scripts}\\)`));
      assert.ok(
        stdout.includes("Ask @<!---->someone \\| &lt;b\\>#<!---->1&lt;/b\\> \\[x\\](http:<!---->//a.example) \\`y\\`?"),
        stdout,
      );
      assert.doesNotMatch(stdout, /\[OK\]/);
      assert.equal(lock().pins[`${SCRIPTS}@main`].commit, scripts);
    });

    it("warns where this package is older than the new pin", async () => {
      publish(AUTUMN.scripts, changed(AUTUMN.core, { "ui/menu.func": "start() { run_updater; }" }));
      assert.match((await cli("pin", "--dry-run")).stderr, /older than the new pin\. For blocker it assumes/);
    });
  });

  it("gives one answer in the command, resolveSettings and containerArgs, also with an empty cache", async () => {
    publish({ ...AUTUMN.scripts, ...quickAs("debian", "Debian", "1", "var_ram=777") });
    await cli("init");
    mkdirSync(path("src"));
    const program = `const { containerArgs, resolveSettings } = require(${JSON.stringify(ROOT)});
      const first = process.argv[1] === "args" && containerArgs("debian");
      console.error([resolveSettings({ app: "debian" }).settings.ram, containerArgs("debian").memory.dedicated, resolveSettings({ app: "blocker" }).settings.disk].join());
      try { resolveSettings({ app: "zoraxy" }); } catch (error) { console.error(error.code); }`;
    for (const first of ["settings", "args"]) {
      sandbox.newCache();
      assert.match((await runNode(path("src"), "-e", program, first)).stderr, /^777,777,2\n2$/m);
    }
    assert.equal((await json("resolve", "debian")).settings.ram, 777);

    sandbox.newCache();
    sandbox.github.rateLimitOnce();
    assert.match((await runNode(path("src"), "-e", program, "settings")).stderr, /rate limit stopped the download/);
  });

  describe("show", () => {
    const show = (...args: string[]) =>
      cli("show", ...args, "--source-dir", join(ROOT, "test/fixtures/apps-autumn/scripts"));

    it("names the variable that answers a question, and the consent", async () => {
      const { stdout } = await show("blocker");
      assert.match(stdout, /"Add a resolver\? <y\/N>" \(.*var_blocker_resolver answers it too\)/);
      assert.match(stdout, /Variables +var_blocker_resolver, var_blocker_token\n[^]*acceptExternalInstaller: true/);
    });

    it("keeps the questions and releases of two systems apart", async () => {
      const facts = async (...args: string[]) => {
        const { ram, release, questions } = JSON.parse((await show(...args, "--json")).stdout);
        return [
          ram,
          release?.repo,
          questions.map(({ key, conditional }) => `${key}${conditional ? " (not always)" : ""}`),
        ];
      };
      assert.deepEqual(await facts("store"), [1024, "maker/store", ["Enable TLS?", "Only TLS? (not always)"]]);
      for (const args of [["store", "--os", "alpine"], ["alpine-store"]])
        assert.deepEqual(await facts(...args), [256, undefined, ["Listen on which port?"]]);
      assert.match((await show("store", "--os", "fedora")).stderr, /does not offer "fedora"[^]*debian, alpine/);
    });
  });

  it("makes the bundled facts from checkouts in the core layout", async () => {
    const checkout = (files: RepoFiles) => {
      const dir = folderWith(sandbox.root, files);
      const env = { ...process.env, GIT_COMMITTER_DATE: "2026-11-16T09:30:00+01:00" };
      const settings = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgSign=false"];
      const git = (...args: string[]) => execFileSync("git", [...settings, ...args], { cwd: dir, env, stdio: "pipe" });
      for (const args of [["init"], ["add", "."], ["commit", "--no-verify", "--message=Files"]]) git(...args);
      return { dir, commit: String(git("rev-parse", "HEAD")).trim() };
    };
    const [scripts, core] = [checkout(AUTUMN.scripts), checkout(AUTUMN.core)];
    const generate = (...args: string[]) =>
      runNode(
        ROOT,
        "-r",
        "./scripts/register.cjs",
        "scripts/generate-catalog.ts",
        ...args,
        "--out",
        sandbox.projectDir,
      );
    assert.match((await generate(scripts.dir)).stderr, /load community-scripts\/core, and .* is no checkout/);
    assert.equal((await generate(scripts.dir, core.dir)).status, 0);
    const facts = JSON.parse(readFileSync(path("facts.json"), "utf8"));
    assert.deepEqual(
      [facts.pin.commit, facts.core.commit, facts.core.date, facts.misc.commit.slice(0, 8)],
      [scripts.commit, core.commit, "2026-11-16T08:30:00Z", "8386465a"],
    );
    assert.deepEqual(
      facts.questions.store.map(({ system }) => system),
      ["deb_based", "deb_based", "alpine"],
    );
    assert.match(readFileSync(path("slugs.ts"), "utf8"), /\| "blocker"\n {2}\| "keys"\n {2}\| "store";/);
  });
});
