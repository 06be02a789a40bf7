import assert from "node:assert/strict";
import { once } from "node:events";
import { HelperContainer } from "pulumi-helper-container";
import { createProject, type Project } from "../../support/engine";
import * as lab from "../../support/lab";
import { helperIn, MAIN, runIn, startHelperIn, terminalIn } from "../../support/project-command";
import { FIXTURE_APPS } from "../../support/provider";

describe("helper-container shell and logs --app", () => {
  let project: Project;

  before(async () => {
    lab.reset();
    project = await createProject({
      config: { "helper:source": FIXTURE_APPS },
      program() {
        new HelperContainer("web", { app: "served", vars: { ctid: 100 } });
        new HelperContainer("off", { vars: { ctid: 101 }, started: false });
      },
    });
    await project.up();
  });

  it("runs one command with its arguments, its streams and its status as they are", async () => {
    lab.onNode("echo 'echo a greeting of the login; touch /root/greeted' >>/root/.bashrc");
    const words = ["a b", "", "$(touch /root/ran)", "it's", "*", "--json", "two\nlines", "é\\"];
    const printed = await helperIn(project, "shell", "web", "--", "printf", "[%s]", ...words);
    assert.deepEqual(printed, { status: 0, stdout: words.map((word) => `[${word}]`).join(""), stderr: "" });
    lab.onNode("test -e /root/greeted");
    const argv = [process.execPath, MAIN, "shell", "100", "--", "sh", "-c", "cat >got; pwd >&2; exit 42"];
    assert.deepEqual(await runIn(project, argv, { input: "sent" }), { status: 42, stdout: "", stderr: "/root\n" });
    assert.equal(lab.inGuest(100, "cat /root/got; ls /root/ran 2>/dev/null || true"), "sent");
    assert.equal((await helperIn(project, "shell", "web", "--", "no-such-program")).status, 127);

    const copy = `"$0" "$1" shell web -- cat /usr/bin/perl | sha256sum; "$0" "$1" shell web -- yes | head -n 1
yes no | "$0" "$1" shell web -- sh -c 'head -n 1; exit 3'; echo $?`;
    const { stdout } = await runIn(project, ["sh", "-c", copy, process.execPath, MAIN]);
    assert.equal(stdout, `${lab.inGuest(100, "sha256sum </usr/bin/perl")}\ny\nno\n3\n`);
  });

  it("enters no container that is stopped, or that is not the stack's", async () => {
    lab.createContainer(150);
    lab.pct("start", 150);
    const [stopped, foreign] = [
      await helperIn(project, "shell", "off"),
      await helperIn(project, "shell", "150", "--", "touch", "/x"),
    ];
    assert.deepEqual([stopped.status, foreign.status], [117, 66]);
    assert.match(stopped.stderr, /Container 101 is stopped/);
    assert.equal(lab.inGuest(150, "ls /x 2>/dev/null || true"), "");
  });

  it("gives a terminal that follows the window and takes Ctrl-C, after asking for the passphrase", async () => {
    const { PULUMI_CONFIG_PASSPHRASE: passphrase } = { ...process.env, ...project.stack.workspace.envVars };
    const line = 'before=$(stty -g); $HELPER shell web; echo "shell $?"; [ "$(stty -g)" = "$before" ]';
    const terminal = terminalIn(project, line, { PULUMI_CONFIG_PASSPHRASE: undefined });
    try {
      await terminal.shows(/passphrase/);
      terminal.type(passphrase!, "Enter");
      await terminal.shows(/root@\S+:~#/);
      terminal.type("stty size; sleep 4711", "Enter");
      await terminal.shows(/^40 120$/m);
      await lab.eventually(() => lab.inGuest(100, "pgrep -x sleep"));
      terminal.type("C-c");
      terminal.tmux("resize-window", "-x", "90", "-y", "30");
      terminal.type('until [ "$(stty size)" = "30 90" ]; do sleep 0.1; done; exit 7', "Enter");
      await terminal.shows(/^shell 7\nstatus 0$/m);
    } finally {
      terminal.close();
    }
  });

  it("shows the journal of the app's services as text, and leaves nothing behind after following it", async () => {
    const unit = String.raw`[Service]\nType=oneshot\nExecStart=cat /root/words\n`;
    lab.inGuest(100, `printf '${unit}' >/etc/systemd/system/talker.service; logger -t other not the app`);
    const say = (words: string) =>
      lab.inGuest(100, "cat >/root/words; systemctl start talker; journalctl --sync", words);
    say("early \x1b[31mred\u202e\n");
    const { status, stdout, stderr } = await helperIn(project, "logs", "web", "--app");
    assert.deepEqual([status, stderr], [0, "--- The journal of served.service talker.service ---\n"]);
    assert.match(stdout, /Started served[^]*early red\n/);
    assert.doesNotMatch(stdout, /not the app/);

    const follower = startHelperIn(project, "logs", "100", "--app", "--follow");
    let seen = "";
    follower.stdout.on("data", (chunk) => (seen += chunk));
    await lab.eventually(() => seen.includes("early"));
    say("late\n");
    await lab.eventually(() => seen.includes("late\n"));
    follower.kill("SIGINT");
    await once(follower, "exit");
    await lab.eventually(() => lab.inGuest(100, "pgrep -c journalctl || true") === "0");
    assert.match((await helperIn(project, "logs", "100")).stdout, /pct create 100/);
  });
});
