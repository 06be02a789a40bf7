import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import * as pulumi from "@pulumi/pulumi";
import { HelperContainer } from "pulumi-helper-container";
import { createProject } from "../../support/engine";
import * as lab from "../../support/lab";
import { logOf } from "../../support/local-job";
import { errorOf, FIXTURE_APPS, Resource } from "../../support/provider";

const CONTENT = [["files", "0", "content"]];
const WITHHELD = "/run/helper-container-withheld.log";
const logs = () => lab.onNode("cat /var/log/helper-container/*/*/*/*");
const sha256 = (text: string) => createHash("sha256").update(text).digest("hex");

describe("what a script prints of a secret", () => {
  beforeEach(lab.reset);

  it("is withheld for the onChange of a secret file, and the error says how to see it", async () => {
    const web = new Resource("web", { secrets: CONTENT });
    const onChange = `su nobody -s /bin/sh -c 'echo open >/dev/stderr'
echo "bad value: $(cut -c 10-15 /etc/app.conf)"
test -e /root/mended`;
    const args = {
      vars: { verbose: true },
      files: [{ path: "/etc/app.conf", content: "token=ab-MARKED-cd", onChange }],
    };
    const error = await errorOf(web.up(args));
    assert.doesNotMatch([error.message, web.text, JSON.stringify(error.logTail), logs()].join(), /MARKED/);
    assert.match(error.message, /line 3: exit code 1 .* test -e \/root\/mended/);
    const [, command] = /run in the container: (.*)/.exec(error.message);
    await lab.eventually(() => lab.inGuest(100, command) === "open\nbad value: MARKED", 60);
    assert.equal(lab.inGuest(100, `stat -c '%a %U' ${WITHHELD}`), "600 root");

    lab.inGuest(100, "touch /root/mended");
    await web.up(args);
    assert.doesNotMatch(web.text + logs(), /MARKED/);
    lab.inGuest(100, `test ! -e ${WITHHELD}`);
  });

  it("is withheld for a step whose text is a secret, which may still leave a daemon that prints", async () => {
    const web = new Resource("web", { secrets: [["steps", "0", "run"]] });
    const error = await errorOf(web.up({ steps: [{ name: "typo", run: "true && MARKED --now or never" }] }));
    assert.deepEqual([error.code, /MARKED/.test(error.message + logs())], [127, false]);
    await lab.eventually(() => /MARKED: command not found/.test(lab.inGuest(100, `cat ${WITHHELD}`)), 60);

    const daemon = "until [ -e /root/go ]; do sleep 0.1; done; head -c 9M /dev/zero && touch /root/survived";
    await web.up({ steps: [{ name: "daemon", run: `(${daemon}) &` }] });
    lab.inGuest(100, "touch /root/go");
    await lab.eventually(() => lab.inGuest(100, "ls /root/survived"), 60);
  });

  it("is masked where a step or a capture quotes one value of a secret file", async () => {
    const web = new Resource("web", { secrets: CONTENT });
    const files = [{ path: "/etc/app.conf", content: 'port = 80\ntoken = "MARKED-value"\n' }];
    const run = `echo "bad token: $(cut -s -d '"' -f 2 /etc/app.conf)" >&2; false`;
    for (const more of [{ steps: [{ name: "check", run }] }, { capture: { run } }]) {
      const error = await errorOf(web.up({ files, ...more }));
      assert.match(error.message, /bad token: \[secret\]/);
      assert.doesNotMatch(error.message + web.text + logs(), /MARKED/);
    }
  });

  it("never spoils the job's own report", async () => {
    const app = new Resource("app", { secrets: CONTENT });
    const words = ["status", "installed", "failed", "step_1", "task", "line", "command", "status=0", "exit 42"];
    const args = { app: "quick", source: FIXTURE_APPS, files: [{ path: "/etc/words", content: words.join("\n") }] };
    const steps = [{ name: "good", run: "echo good >>/root/ran" }];
    const error = await errorOf(app.up({ ...args, steps: [...steps, { name: "bad", run: "true\nexit 42" }] }));
    assert.deepEqual([error.code, error.phase, error.line, error.command], [42, "step", 2, "[secret]"]);
    await app.up({ ...args, steps });
    assert.deepEqual(
      [lab.inGuest(100, "cat /root/install-count /root/ran"), await app.preview({ ...args, steps })],
      ["installed\ngood", "same"],
    );
  });

  it("is masked for a file of 1 MB, and for the longest variable that Linux takes", async () => {
    const web = new Resource("web", { secrets: CONTENT });
    const content = Array.from({ length: 13_000 }, (_, n) => `MARKED_${n} = ${sha256(String(n))}\n`).join("");
    const env = { TOKEN: "MARKED".padEnd(128 * 1024 - 1 - "TOKEN=".length, "-MARKED") };
    const steps = [
      { name: "print", run: 'echo before; tac /etc/big | sed -n 1,1400p; echo "$TOKEN"; echo after', env },
    ];
    await web.up({ files: [{ path: "/etc/big", content }], steps });
    assert.equal(lab.inGuest(100, "sha256sum </etc/big"), `${sha256(content)}  -`);
    assert.match(logs(), /\nbefore\n((\[secret\])+\n)+after\n/);
  });
});

describe("the node's filter", () => {
  const secret = `${sha256("a")}é'${sha256("b")}`;

  it("masks a secret wherever an endless line is broken", async () => {
    const gaps = Array.from({ length: 12_000 }, (_, n) => "~".repeat(1 + (n % 7)));
    const log = await logOf(gaps.map((gap) => gap + secret).join(""), [secret]);
    assert.ok(log.includes("\n"));
    assert.equal(log.replace(/\[secret\]|\n/g, ""), gaps.join(""));
  });

  it("masks secrets that overlap, and one with a control character in its midst", async () => {
    const output = `1 abcdefghi 2 ${secret.replace("é", "\x07\x1b[1mé")} 3 abc\n`;
    assert.equal(await logOf(output, ["abcdef", "defghi", "\0\0\0\0", secret]), "1 [secret] 2 [secret] 3 abc");
  });
});

describe("a secret that ignoreChanges keeps", () => {
  it("stays one, although the program has a plain placeholder, until it is managed again", async () => {
    lab.reset();
    const program =
      (value: pulumi.Input<string>, swap: number, ignoreChanges: string[] = []) =>
      () => {
        const files = [{ path: "/etc/app.conf", content: value }];
        const steps = [{ name: "read", run: "true", env: { VALUE: value } }];
        new HelperContainer("web", { files, steps, description: value, swap }, { ignoreChanges });
      };
    const project = await createProject({ program: program(pulumi.secret("MARKED"), 128) });
    const texts = [(await project.up()).text];
    project.program = program("placeholder", 256, ["files", "steps", "description"]);
    texts.push((await project.up()).text, await project.stateText());
    texts.push((await project.refresh()).text, await project.stateText());
    assert.deepEqual([lab.inGuest(100, "cat /etc/app.conf"), lab.config(100).swap], ["MARKED", "256"]);

    project.program = program("open", 256);
    texts.push((await project.up()).text);
    assert.doesNotMatch(texts.join("\n"), /MARKED/);
    assert.equal(lab.inGuest(100, "cat /etc/app.conf"), "open");
    assert.match(await project.stateText(), /"content": "open"/);
  });

  it("is not printed from a state that does not list it as one, as earlier releases wrote", async () => {
    lab.reset();
    const web = new Resource("web", { ignoreChanges: ['files["/etc/app.conf"]'] });
    await web.up({ files: [{ path: "/etc/app.conf", content: "MARKED" }] });
    web.options.ignoreChanges = [];
    await web.preview({ files: [{ path: "/etc/app.conf", content: "open" }] });
    assert.equal(web.text, "info: web [live]: the file /etc/app.conf changes. It is written anew.");
  });
});
