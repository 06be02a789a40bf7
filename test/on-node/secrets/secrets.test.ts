import assert from "node:assert/strict";
import fs from "node:fs";
import * as pulumi from "@pulumi/pulumi";
import { HelperContainer } from "pulumi-helper-container";
import { createProject, failure } from "../../support/engine";
import * as lab from "../../support/lab";
import { FIXTURE_APPS } from "../../support/provider";

const MARK = /MARKED/i;

/** Every command line in the lab, the node's and its containers' included. */
function commandLines(): string[] {
  return fs.readdirSync("/proc").flatMap((pid) => {
    try {
      return /^\d+$/.test(pid) ? [fs.readFileSync(`/proc/${pid}/cmdline`, "utf8")] : [];
    } catch {
      return [];
    }
  });
}

describe("planted secrets", () => {
  it("show nowhere after a failed and a good run", async () => {
    lab.reset();
    const debugLog = `${process.env.LAB_DIR}/debug.log`;
    const show = 'echo "$VALUE $http_proxy"; printf %s "$VALUE" | base64; sleep 0.5';
    const program = (last: string) => () => {
      const web = new HelperContainer("web", {
        app: "asker",
        source: FIXTURE_APPS,
        vars: {
          verbose: true,
          httpProxy: "http://user:MARKED-proxy@192.0.2.1:80",
          httpNoProxy: "192.0.2.1",
          hostname: pulumi.secret("web-hidden"),
        },
        answers: { "favourite colour": pulumi.secret("MARKED-answer") },
        env: { APP_TOKEN: "MARKED-env" },
        healthCheck: { run: pulumi.secret("echo MARKED-check") },
        capture: { colour: "cat /root/colour; printf 'MARK%s-capture' ED" },
        steps: [
          { name: "show", run: show, env: { VALUE: pulumi.secret("MARKED-it's\nMARKED-line two") } },
          { name: "last", run: pulumi.interpolate`: ${pulumi.secret("MARKED-run")}; ${last}` },
        ],
      });
      return { settings: web.settings, hostname: web.hostname, captured: web.captured };
    };
    const project = await createProject({
      files: { "default.vars": "var_pw=MARKED-password\n" },
      config: { "helper:vars.githubToken": { secret: "MARKED-token" } },
      env: { HELPER_DEBUG: "1", DEBUG_LOGFILE: debugLog },
    });
    const seen = new Set<string>();
    const watcher = setInterval(() => commandLines().forEach((line) => seen.add(line)), 20);

    const texts: string[] = [];
    project.program = program("false MARKED-run");
    texts.push((await project.preview()).text, await failure(project.up()), await project.stateText());
    texts.push((await project.refresh()).text, await project.stateText());
    project.program = program("true");
    texts.push((await project.up()).text, await project.stateText(), fs.readFileSync(debugLog, "utf8"));
    clearInterval(watcher);

    assert.equal(lab.inGuest(100, "cat /root/colour"), "MARKED-answer");
    assert.deepEqual((await project.stack.outputs()).captured.value, { colour: "MARKED-answer\nMARKED-capture" });
    assert.match(texts[1], /\[secret\] \[secret\]/);
    assert.ok(
      [...seen].some((line) => line.includes("sleep\u00000.5")),
      "the watcher sees into containers",
    );
    const key = JSON.parse(process.env.LAB_CONFIG)["helper:privateKey"].split("\n")[2];
    for (const text of [...texts, ...seen, JSON.stringify([lab.calls(), lab.sshSessions()])]) {
      assert.doesNotMatch(text, MARK);
      assert.ok(!text.includes(key));
    }
    assert.doesNotMatch(texts[6], /web-hidden/);
    assert.equal(
      lab.onNode("grep -rliD skip MARKED /var/log /tmp /var/tmp /root /etc/pve /run/lock /dev/shm; true"),
      "",
    );
    // What was asked for: the proxy's settings, and the file that the app writes its answer to.
    const inside = lab.inGuest(
      100,
      "grep -rliD skip MARKED /etc /root /run /tmp /var/lib/helper-container /var/log /usr/local /usr/bin/update 2>/dev/null | xargs grep -l MARKED | sort",
    );
    assert.deepEqual(inside.split("\n"), [
      "/etc/apt/apt.conf.d/95http-proxy",
      "/etc/environment",
      "/etc/profile.d/90-http-proxy.sh",
      "/root/colour",
    ]);
  });
});
