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
          answers: { "add Unbound": "n" },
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
        "searchdomain *: \\[secret\\]",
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

  it("sums each new container up in a line, and leaves built-in values out of the diff and in the outputs", async () => {
    const project = await createProject({
      program() {
        const media = new HelperContainer("media", { app: "jellyfin", vars: { ram: 4096, mknod: false } });
        const vars = {
          ram: 600,
          net: pulumi.secret("192.0.2.9/24"),
          aptCacher: true,
          aptCacherIp: media.ip,
          vlan: media.ctid,
        };
        new HelperContainer("web", {
          vars: { ...vars, unprivileged: false },
          mounts: [{ path: "/data", size: 1 }],
        });
        const old = new HelperContainer("old", { adopt: true, vars: { ctid: 105 } });
        const origin = media.sources.apply(({ fuse }) => fuse.layer);
        return {
          known: pulumi.interpolate`${media.settings.fuse} ${origin} ${old.settings.apply(Object.keys)}`,
          keys: media.settings.apply((all) => Object.keys(all).length),
        };
      },
    });
    const { text } = await project.preview({ diff: false });
    assert.deepEqual([...new Set(text.match(/(?<=^ +)(media|web|old): .*/gm))].sort(), [
      "media: jellyfin, ubuntu 24.04, 2 CPU, 4 GiB, 16 GiB disk, dhcp on vmbr0, gpu",
      "old: adopts ID 105",
      "web: debian 13, 1 CPU, 600 MiB, 4 GiB disk, [secret] on vmbr0, VLAN [unknown], privileged, 1 mount",
    ]);
    assert.match(text, /known *: "false built-in (ctid,verbose|verbose,ctid)"/);
    assert.match(text, /keys *: 23\n/);
    const { text: diff } = await project.preview();
    assert.deepEqual(
      [diff.match(/mknod +: false/g).length, /fuse|onBoot|timezone|__builtIn/.test(diff)],
      [1, false],
      diff,
    );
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
