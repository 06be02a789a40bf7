import assert from "node:assert/strict";
import { AppRunner, OwnApps } from "../../support/app-tasks";
import { fixture } from "../../support/fake-github";
import * as lab from "../../support/lab";

const CTID = 300;
const inside = (script) => lab.inGuest(CTID, script);

// One container serves all cases: the apps only write files in /root.
describe("upstream's install contract", () => {
  const own = new OwnApps();
  const apps = new AppRunner(CTID, { dir: own.dir });
  const install = (body, options?) => apps.install(own.write("own", { install: body }), options);
  const update = (body, options?) => apps.update(own.write("own", { update: body }), options);
  const outcome = ({ status, line, command }: any) => [status, Number(line), command];

  before(async () => {
    lab.reset();
    lab.createContainer(CTID);
    lab.pct("start", CTID);
    await lab.addressOf(CTID);
  });
  beforeEach(() => inside("rm -rf /root/* /usr/bin/update"));

  describe("installing", () => {
    it("prepares the system and runs the script unmodified, with plain output and no call home", async () => {
      const { status, log } = await apps.install("quick");
      assert.equal(status, 0, log);
      assert.match(log, /^Installing Quick\noutput of a quiet command\n\[OK\] Installed Quick$/m);
      assert.doesNotMatch(log, /spinner-frame/);
      assert.equal(inside("cat /root/quick"), "verbose=no password= tz=Europe/Berlin type=1");
      assert.equal(inside("ls /root"), "console-logs-in\ninstall-count\nquick");
      assert.equal(
        inside("cat /usr/local/lib/helper-container/upstream/install/quick-install.sh"),
        own.read("install/quick-install.sh").trim(),
      );
      assert.match(
        inside("command -v mc jq sudo gpg; locale -a; cat /etc/default/locale"),
        /mc\n.*jq\n.*sudo\n.*gpg\n[^]*en_US.utf8[^]*LANG=en_US/,
      );
    });

    it("leaves the password, keys, cacher and proxy as they were set, and uses the proxy", async () => {
      inside(`mkdir -p /root/.ssh; echo mine >/root/.ssh/authorized_keys; echo '// mine' >/etc/apt/apt.conf.d/00aptproxy
        echo 'export https_proxy=http://${lab.GATEWAY}:3128' >/etc/profile.d/90-http-proxy.sh`);
      const sshAuthorizedKey = `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI${"A".repeat(43)}`;
      const vars = {
        pw: "hunter22",
        ssh: true,
        sshAuthorizedKey,
        aptCacher: true,
        aptCacherIp: lab.GATEWAY,
        verbose: true,
      };
      await install('echo "$PASSWORD $VERBOSE $https_proxy" >/root/seen; customize', { vars });
      const found = inside("cat /root/seen /root/.ssh/authorized_keys /etc/apt/apt.conf.d/00aptproxy; ls /root");
      inside("rm /etc/profile.d/90-http-proxy.sh /etc/apt/apt.conf.d/00aptproxy");
      assert.equal(found, `placeholder yes http://${lab.GATEWAY}:3128\nmine\n// mine\nseen`);
    });

    it("gives programs root's login environment and the user's, and nothing of ours", async () => {
      const body = `env >/root/saved
        bash -c 'env >>/root/saved'
        printf '#!/bin/bash\\nenv >>/root/saved' >vendor.sh; chmod +x vendor.sh; ./vendor.sh
        echo "$GITHUB_TOKEN" >/root/token; apt-config dump Dpkg::Use-Pty >/root/apt`;
      const { status, log } = await install(body, { vars: { githubToken: "ghp_s3cr3t" }, env: { MINE: "1" } });
      assert.equal(status, 0, log);
      const saved = inside("cat /root/saved").split("\n");
      for (const line of ["USER=root", "LOGNAME=root", "HOME=/root", "SHELL=/bin/bash", "MINE=1"])
        assert.equal(saved.filter((found) => found === line).length, 3, line);
      assert.deepEqual(
        saved.filter((line) => /helper|BASH_|s3cr3t/i.test(line)),
        [],
      );
      assert.equal(
        inside("cat /root/token /root/apt; apt-config dump Dpkg::Use-Pty"),
        'ghp_s3cr3t\nDPkg::Use-Pty "0";',
      );
    });

    it("refuses to fetch a script that is not in the pin", async () => {
      const run = await install(
        "curl -fsSL https://raw.githubusercontent.com/community-scripts/ProxmoxVE/main/misc/new.func",
      );
      assert.equal(run.status, 22);
      assert.match(run.log, /is not part of the pinned source/);
    });

    it("does inside the container what an app with a volume does from the node", async () => {
      const onNode = `$STD pct stop "$CTID"\n$STD pct set "$CTID" -mp0 "\${CONTAINER_STORAGE}":1\npct exec "$CTID" -- bash -c "cp /root/built /root/filled"`;
      own.write("authentik", { install: "echo data >/root/built", afterBuild: onNode });
      assert.equal((await apps.install("authentik")).status, 0);
      assert.equal(inside("cat /root/filled"), "data");
    });

    it("installs and updates an app of the split layout", async () => {
      const split = new AppRunner(CTID, { dir: fixture("apps-core/scripts") });
      await split.install("split");
      await split.update("split", { answers: { "to be done": "reset" } });
      inside("update");
      assert.equal(inside("cat /root/split; ls /root"), "installed on Debian\nupdate task 2\nupdate task 1\nsplit");
    });
  });

  describe("a failing installer", () => {
    it("gives its own code, and its line as it is written", async () => {
      const run = await apps.install("broken");
      assert.deepEqual(outcome(run), [100, 12, 'apt-get install -y "no-such-package-$app"']);
      assert.match(run.tail.join("\n"), /Unable to locate package/);
      assert.equal(inside("ls -A /root | grep -c '^.install' || true"), "0");
    });

    for (const [name, body, expected] of [
      ["a plain exit", "true\nexit 64", [64, 10, "exit 64"]],
      ["a command on several lines", "$STD sh -c \\\n  'exit 3'", [3, 9, "sh -c 'exit 3'"]],
      ["a function of the script", "setup() {\n  sh -c 'exit 4'\n}\nsetup", [4, 10, "sh -c 'exit 4'"]],
      ["a failure after a tolerated one", "$STD sh -c 'exit 5' || true\nsh -c 'exit 6'", [6, 10, "sh -c 'exit 6'"]],
      ["a status that an EXIT trap hides", "trap 'exit 0' EXIT\nsh -c 'exit 8'", [8, 10, "sh -c 'exit 8'"]],
      [
        "a failed download that is piped into a shell",
        "bash <(curl -fsS file:///none)",
        [37, 9, "bash <(curl -fsS file:///none)"],
      ],
      [
        "a failed download that is given to a shell",
        'sh -c "$(curl -fsS file:///none)"',
        [37, 9, 'sh -c "$(curl -fsS file:///none)"'],
      ],
      ["no failure for a download that has a fallback", "v=$(curl -fsS file:///none) || v=1", [0, NaN, undefined]],
      ["an error message and a bare exit", "msg_error 'No AVX'\nexit", [1, 10, "exit"]],
      ["no failure for one in a subshell that is put up with", 'echo "$(false; echo x)"', [0, NaN, undefined]],
    ] as const) {
      it(`reports ${name}`, async () => assert.deepEqual(outcome(await install(body)), expected));
    }

    it("names the rate limit and githubToken, at the line that called the library", async () => {
      const run = await install("fetch_release");
      assert.deepEqual(outcome(run), [22, 9, "fetch_release"]);
      assert.match(`${run.problem} ${run.remedy}`, /rate limit exceeded.*`githubToken`/);
    });
  });

  describe("questions", () => {
    it("stops at an unanswered one, with the line that preview gives", async () => {
      const run = await apps.install("asker");
      assert.deepEqual([run.status, run.line], [254, "11"]);
      assert.match(run.problem, /asks "What is your favourite colour\? \(e\.g\. blue\):"/);
      assert.equal(run.remedy, 'Add to `answers`: "What is your favourite colour?": "..."');
    });

    it("gives answers as they are, to the library's prompts and add-ons too, and keeps them nowhere", async () => {
      const colour = `s3cr3t $(touch /root/ran) \\n "it's" * é`;
      const answers = { what: "too short", "FAVOURITE colour": colour, "install the extra": "yes", name: "x" };
      const { status, log } = await apps.install("asker", { answers });
      assert.equal(status, 0, log);
      assert.equal(inside("cat /root/colour /root/extra"), `${colour}\nx`);
      assert.doesNotMatch(log, /s3cr3t/);
      assert.equal(
        inside("grep -rlsD skip s3cr3t /root /run /tmp /var/tmp /var/log /usr/local || true"),
        "/root/colour",
      );
    });

    it("ends a loop that does not accept the answer", async () => {
      const { status, problem } = await apps.install("asker", { answers: { colour: "" } });
      assert.equal(status, 254);
      assert.match(problem, /again and again/);
    });

    it("stops the script for a question from a subshell or a child, though its failure is put up with", async () => {
      for (const ask of [`echo "$(read -p 'Port: ' port)"`, `bash -c 'read -p "Port: " port' || true`]) {
        const { status, remedy } = await install(`${ask}\ntouch /root/went-on`);
        assert.deepEqual([status, remedy, inside("ls /root")], [254, 'Add to `answers`: "Port": "..."', ""]);
      }
    });

    for (const start of ["./vendor.sh", "timeout 60 ./vendor.sh"]) {
      it(`answers a vendor's script that is started as ${start}`, async () => {
        const body = `cat >vendor.sh <<'END'\n#!/bin/bash\nread -p "Port: " port; echo "$port" >/root/port\nEND
          chmod +x vendor.sh\n${start}`;
        if (start === "./vendor.sh") assert.match((await install(body)).remedy, /"Port"/);
        await install(body, { answers: { Port: "81" } });
        assert.equal(inside("cat /root/port"), "81");
      });
    }

    it("answers by variable name, keeps defaults, and leaves other reads alone", async () => {
      const body = `ask() { local text; read -r text; echo "$text"; }
        { ask
          read -t 60 -p "Wait? " waited || echo timed-out
          prompt_input "Country" DE; prompt_select "Size" 1 60 small large; prompt_select "Shape" 1 60 round square
          IFS=. read -ra parts <<<"a.b"; echo "\${parts[1]}"
          printf 'c\\nd\\n' | while read -r line; do echo "$line"; done
        } >/root/said`;
      await install(body, { answers: { text: "named", Size: "2" } });
      assert.equal(inside("cat /root/said"), "named\ntimed-out\nDE\nlarge\nround\nb\nc\nd");
    });

    it("runs a third party's installer only with consent", async () => {
      await assert.rejects(apps.install("external", { answers: { CONFIRM: "y" } }), {
        code: 10,
        message: /acceptExternalInstaller/,
      });
      await apps.install("external", { acceptExternalInstaller: true });
      assert.equal(inside("ls /root/external"), "/root/external");
    });
  });

  describe("updating", () => {
    it("runs the app's updater, and so does the update command, from the pinned copy", async () => {
      await apps.install("quick");
      assert.equal((await apps.update("quick")).status, 0);
      inside("update");
      assert.equal(
        inside("cat /root/update-count; ls /root"),
        "updated\nupdated\nconsole-logs-in\ninstall-count\nquick\nupdate-count",
      );
    });

    it("fails where the app is not installed", async () => {
      const { status, problem } = await apps.update("quick");
      assert.deepEqual([status, problem], [233, "No Quick Installation Found!"]);
    });

    it("fails where the library skips the updater", async () => {
      const { status, remedy } = await apps.update("quick", { env: { var_version: "14" } });
      assert.equal(status, 238);
      assert.match(remedy, /var_ignore_os_mismatch/);
    });

    it("fails where a release lookup failed and the updater carried on", async () => {
      const { status, problem } = await update("if fetch_release; then msg_ok Updated; fi");
      assert.deepEqual([status, problem], [1, "GitHub API rate limit exceeded (HTTP 403)."]);
    });

    it("reports the line of a failed command", async () => {
      assert.deepEqual(outcome(await update("sh -c 'exit 9'")), [9, 20, "sh -c 'exit 9'"]);
    });

    for (const [name, body, status] of [
      ["exits after a block that was not due", "  [[ -d /none ]] && if true; then\n    echo extra\n  fi\n  exit", 0],
      ["ends on a line that was not due", "[[ -d /none ]] && echo extra", 0],
      ["exits after a command that failed", "false && echo done\nexit", 1],
      ["exits after a failed command behind a test", "[[ -d / ]] && false && echo done\nexit", 1],
      ["exits because a command failed", "[[ -d /none ]] && echo extra\nfalse || exit", 1],
      ["returns a failure", "[[ -d /none ]] || return 1", 1],
    ] as const) {
      it(`gives ${status} for an updater that ${name}`, async () => assert.equal((await update(body)).status, status));
    }

    it("succeeds after an error that the updater got over", async () => {
      assert.equal((await update("fetch_release || true\nmsg_ok Updated\nexit")).status, 0);
    });
  });
});
