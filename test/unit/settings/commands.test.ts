import assert from "node:assert/strict";
import { existsSync, lstatSync, mkdirSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { parse as parseYaml } from "yaml";
import { parseVars, SETTING_KEYS, settingOf } from "../../../provider/settings";
import { publicKey, useProject } from "./project";

describe("helper-container", () => {
  const project = useProject();

  it("exits with 2 on a wrong flag", () => {
    const { status, stderr } = project.cli(["resolve", "--jsno"]);
    assert.deepEqual([status, /Did you mean --json/.test(stderr)], [2, true]);
  });

  describe("resolve", () => {
    it("prints JSON with origins and without secrets, from anywhere in the project", () => {
      project.write({
        "Pulumi.yaml": "",
        "default.vars": "var_pw=old-one\nvar_x=1",
        "defaults/pihole.vars": "\nvar_cpu=3",
      });
      const { stdout, stderr } = project.cli(["resolve", "pihole", "--json"], {
        env: { var_pw: "new-one" },
        cwd: "defaults",
      });
      const { settings, sources, warnings } = JSON.parse(stdout);
      assert.deepEqual([settings.cpu, settings.pw, settings.hostname], [3, "[secret]", "pihole"]);
      assert.deepEqual(sources.cpu, { layer: "app-file", file: "defaults/pihole.vars", line: 2 });
      assert.equal(stderr, `[WARNING] ${warnings[0]}\n`);
      assert.doesNotMatch(stdout, /-one/);
    });

    it("prints a table with the values that lost", () => {
      project.write({ "conf/default.vars": "var_ram=2G\nvar_gateway=10.0.0.1" });
      const { stdout } = project.cli(["resolve", "--name", "db", "--vars-dir", "conf"], { env: { var_ram: "512" } });
      assert.match(stdout, /^ram +512 +env +2048 \(conf\/default.vars:1\)$/m);
      assert.match(stdout, /^gateway +\(not used\) +10.0.0.1 /m);
      assert.match(stdout, /^hostname +db +built-in$/m);
    });

    it("fails with one message and nothing on standard output", () => {
      project.write({ "default.vars": "var_x=1" });
      const cases: [string[], number, RegExp][] = [
        [["--strict"], 2, /default.vars:1: var_x is no setting/],
        [["pihol"], 2, /Did you mean "pihole"/],
        [["--stack", "dev"], 127, /needs the Pulumi CLI/],
      ];
      for (const [args, code, message] of cases) {
        const { status, stdout, stderr } = project.cli(["resolve", ...args], { env: { PATH: project.dir } });
        assert.deepEqual([status, stdout], [code, ""]);
        assert.match(stderr, message);
      }
    });
  });

  describe("check", () => {
    it("lists the problems of every file", () => {
      project.write({
        "default.vars": "var_net=10.0.0.5/24",
        "defaults/a.vars": "var_gateway=10.0.0.1\nvar_apt_cacher=yes",
        "more/b.vars": "var_vlan=x\nvar_mtu=y",
        "node_modules/c.vars": "var_cpu=x",
      });
      const { status, stdout } = project.cli(["check", "--json"]);
      const { files, errors, warnings } = JSON.parse(stdout);
      const places = (messages: string[]) => messages.map((message) => message.split(": ")[0]);
      assert.deepEqual([status, files], [2, ["default.vars", "defaults/a.vars", "more/b.vars"]]);
      assert.deepEqual([places(errors), places(warnings)], [["more/b.vars:1", "more/b.vars:2"], ["defaults/a.vars:2"]]);
    });

    it("passes warnings unless strict, and refuses a path that is missing", () => {
      project.write({ "a.vars": "var_x=1" });
      const statuses = [["a.vars"], ["--strict"], ["nowhere"]].map((args) => project.cli(["check", ...args]).status);
      assert.deepEqual(statuses, [0, 2, 2]);
    });
  });

  describe("save", () => {
    const file = "defaults/pihole.vars";

    it("creates a private file in upstream's spelling", () => {
      const { status } = project.cli([
        "save",
        "pihole",
        "ram=2G",
        "var_nesting=no",
        "ssh=1",
        "tags=B,a",
        "post_install=/a#b",
      ]);
      assert.equal(status, 0);
      assert.match(
        project.read(file),
        /^#.*\nvar_ram=2048\nvar_tags=a;b\nvar_ssh=yes\nvar_nesting=0\nvar_post_install="\/a#b"\n$/,
      );
      assert.equal(statSync(project.path(file)).mode & 0o777, 0o600);
    });

    it("shows the difference, keeps comments and every backup, and writes through a link", () => {
      const old =
        "# mine\r\nvar_cpu=1\r\nexport var_ram=1G # plenty\r\nvar_cpu=2  # two\r\nvar_pw=hunter2\r\nvar_vlan=3\r\nodd\r\n";
      project.write({ "shared.txt": old, "defaults/pihole.vars.bak": "first" });
      symlinkSync("../shared.txt", project.path(file));
      assert.match(project.cli(["save", "pihole", "cpu=4", "--keep"]).stdout, /\+ var_cpu=4[^]*Kept/);
      assert.equal(project.read(file), old);

      const { stdout, stderr } = project.cli(["save", "pihole", "cpu=4", "vlan="]);
      assert.equal(
        project.read(file),
        "# mine\r\nvar_ram=1024 # plenty\r\nvar_cpu=4  # two\r\nvar_pw=hunter2\r\nodd\r\n",
      );
      assert.match(stdout, /- var_cpu=2 .*\n +\+ var_cpu=4 .*\n +- var_vlan=3/);
      assert.match(stderr, /var_pw is a secret in plain text/);
      assert.doesNotMatch(stdout + stderr, /hunter2/);
      assert.deepEqual([project.read(`${file}.bak`), project.read(`${file}.2.bak`)], ["first", old]);
      assert.ok(lstatSync(project.path(file)).isSymbolicLink());

      assert.match(project.cli(["save", "pihole", "cpu=4"]).stdout, /already has/);
      assert.equal(readdirSync(project.path("defaults")).length, 3);
    });

    it("without settings saves the sizes and what the environment adds", () => {
      project.write({ "default.vars": "var_disk=30\nvar_vlan=5" });
      const { stderr } = project.cli(["save", "web", "--plain"], { env: { var_mtu: "1400", var_pw: "hunter2" } });
      assert.deepEqual(parseVars(project.read("defaults/web.vars")).vars, { cpu: 1, ram: 1024, disk: 30, mtu: 1400 });
      assert.match(stderr, /pulumi config set --secret --path helper:containers.web.pw/);
    });

    it("writes nothing if one setting is a secret, unknown, invalid or too long", () => {
      const keys = `sshAuthorizedKey=${publicKey("a")}\n${publicKey("b")}`;
      const bad = [
        "pw=hunter2",
        "httpProxy=http://a:hunter2@b",
        "hunter2",
        "colour=red",
        "vlan=0",
        "hostname=$(id)",
        keys,
      ];
      const { status, stderr } = project.cli(["save", "pihole", "cpu=2", ...bad]);
      assert.deepEqual([status, /7 problems/.test(stderr), /hunter2/.test(stderr)], [2, true, false]);
      assert.equal(project.cli(["save", "../out", "--plain", "cpu=2"]).status, 2);
      assert.deepEqual(readdirSync(project.dir), []);
    });
  });

  it("configure points to save outside a terminal", () => {
    const { status, stderr } = project.cli(["configure", "pihole"]);
    assert.deepEqual([status, /needs a terminal[^]*save pihole/.test(stderr)], [2, true]);
  });

  describe("init", () => {
    it("creates a project whose default.vars sets nothing until a line is switched on", () => {
      const { stdout } = project.cli(["init", "My Lab"]);
      assert.match(stdout, /cd 'My Lab'\n +npm install --install-links /);
      assert.deepEqual(readdirSync(project.path("My Lab")).sort(), [
        ".gitignore",
        "Pulumi.yaml",
        "default.vars",
        "index.ts",
        "package.json",
        "tsconfig.json",
      ]);
      const { name, runtime, main, config } = parseYaml(project.read("My Lab/Pulumi.yaml"));
      assert.deepEqual(config, { "helper:reuseBase": true });
      assert.deepEqual([name, runtime, main], ["my-lab", "nodejs", "index.ts"]);
      assert.deepEqual(Object.keys(JSON.parse(project.read("My Lab/package.json")).dependencies), ["@pulumi/pulumi"]);

      const template = project.read("My Lab/default.vars");
      assert.deepEqual(parseVars(template).vars, {});
      const defaults = SETTING_KEYS.map((key) => [key, settingOf(key).default]).filter(
        ([, value]) => value !== undefined,
      );
      assert.deepEqual(
        parseVars(template.replace(/^# var_/gm, "var_"), { strict: true }).vars,
        Object.fromEntries(defaults),
      );
    });

    it("overwrites nothing, and says what the project's package.json lacks", () => {
      const mine = {
        "Pulumi.yml": "name: mine",
        "index.ts": "// mine",
        "default.vars": "var_cpu=2",
        "package.json": '{ "dependencies": { "pulumi-helper-container": "file:a.tgz", "@pulumi/pulumi": "3" } }',
      };
      project.write(mine);
      const { stdout } = project.cli(["init"]);
      for (const [name, text] of Object.entries(mine)) assert.equal(project.read(name), text);
      assert.equal(existsSync(project.path("Pulumi.yaml")), false);
      assert.match(stdout, /Next:\n +npm install --save-dev .*typescript@~5.9.0"\n +pulumi config/);
    });

    it("keeps a linked package linked", () => {
      project.write({ "vendor/copy/x": "" });
      mkdirSync(project.path("node_modules"));
      symlinkSync("../vendor/copy", project.path("node_modules/pulumi-helper-container"));
      project.cli(["init"]);
      assert.equal(
        JSON.parse(project.read("package.json")).dependencies["pulumi-helper-container"],
        "file:vendor/copy",
      );
    });
  });
});
