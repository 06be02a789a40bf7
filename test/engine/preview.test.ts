import assert from "node:assert/strict";
import * as pulumi from "@pulumi/pulumi";
import { HelperContainer } from "pulumi-helper-container";
import { createProject, failure, hasLanguageHost } from "../support/engine";

// There is no helper:host in these stacks, so a preview that tried to connect would fail.
describe("pulumi preview", () => {
  it("shows each setting with its origin, and hides only what is secret or unknown", async () => {
    const project = await createProject({
      files: {
        "default.vars": "var_cpu=2\nvar_pw=MARKED-file\nvar_colour=red\n",
        "defaults/pihole.vars": "#\n\nvar_ram=1536\n",
      },
      env: { var_vlan: "30" },
      config: {
        "helper:vars.mtu": "1400",
        "helper:vars.searchdomain": { secret: "marked-config.example" },
        "helper:containers.dns.disk": "9",
        "helper:hosst": "x",
      },
      program: () => {
        const first = new HelperContainer("first", { vars: { postInstall: "/root/hook.sh" } });
        const env = { PLAIN: "visible", HIDDEN: pulumi.secret("MARKED-env"), LATER: first.ip };
        const vars = {
          aptCacher: true,
          aptCacherIp: first.ip,
          ctid: first.ctid.apply((id) => id + 1),
          hostname: pulumi.secret("marked-name"),
        };
        const dns = new HelperContainer("dns", {
          app: "pihole",
          acceptExternalInstaller: true,
          vars,
          steps: [{ name: "a", run: "true", env }],
        });
        return { ramFrom: dns.sources.apply(({ ram }) => `${ram.layer} ${ram.file} ${ram.line}`) };
      },
    });
    const { text, changes } = await project.preview();
    const expected = [
      ...[
        'ram +: "defaults/pihole.vars:3"',
        'cpu +: "default.vars:1"',
        'vlan +: "env"',
        'mtu +: "stack-config"',
        'disk +: "container-config"',
      ],
      ...[
        "ram +: 1536",
        "mtu +: 1400",
        "disk +: 9",
        "pw +: \\[secret\\]",
        "searchdomain +: \\[secret\\]",
        "hostname +: \\[secret\\]",
      ],
      ...[
        "aptCacherIp +: \\[unknown\\]",
        'PLAIN +: "visible"',
        "HIDDEN *: \\[secret\\]",
        'postInstall +: "/root/hook.sh"',
      ],
      ...['ramFrom: "app-file defaults/pihole.vars 3"', "did you mean `helper:host`"],
    ];
    for (const pattern of expected) assert.match(text, new RegExp(pattern));
    assert.doesNotMatch(text, /marked|__helper|__provider/i);
    assert.deepEqual([changes.create, text.match(/default\.vars:3: /g).length], [3, 1]);
  });

  it("gives bad input one clear message with its code, and no stack trace", async () => {
    const project = await createProject({ files: { "defaults/typo.vars": "var_vlan=4o\nvar_net=static\n" } });
    const cases: [() => unknown, RegExp][] = [
      [
        () => new HelperContainer("typo"),
        /exit code 2 [^]*defaults\/typo\.vars:\d: var_\w+ is "[^]*defaults\/typo\.vars:\d: var_/,
      ],
      [() => new HelperContainer("a", { app: "pihol" }), /exit code 2 .*no app "pihol"[^]*Did you mean "pihole"/],
      [() => new HelperContainer("a", { app: "pihole" }), /acceptExternalInstaller: true/],
      [
        () => ["a", "b"].map((name) => new HelperContainer(name, { vars: { ctid: 100 } })),
        /exit code 206 .*both have the ID 100/,
      ],
    ];
    for (const [program, message] of cases) {
      project.program = () => void program();
      // The Automation API repeats the output after "err?".
      const [text] = (await failure(project.preview())).split("err?");
      assert.match(text, message);
      assert.equal(text.match(/\[ERROR\]/g).length, 1, text);
      assert.doesNotMatch(text, /\n\s+at .*:\d+:\d+/);
    }
  });

  it("runs the example stack", async () => {
    const project = await createProject({ program: "stacks/example/index.ts", copy: "stacks/example" });
    const texts = [
      (await project.preview()).text,
      ...(hasLanguageHost ? [await project.cli("preview", "--diff")] : []),
    ];
    for (const text of texts) assert.match(text, /ram +: "defaults\/web\.vars:2"[^]*UPSTREAM: \[unknown\]/);
    assert.match(await failure(project.up()), /exit code 2 [^]*pulumi config set helper:host/);
  });
});
