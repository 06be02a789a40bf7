import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { promisify } from "node:util";
import { parseVars } from "../../../provider/settings";
import { convertSettings } from "../../../provider/settings/vars-files/convert";
import { HOST_KEY, useLoopback, USER_KEY } from "../ssh/loopback-server";
import { CLI, refusal, useProject } from "./project";

const FETCH = 'bash -c "$(curl -fsSL https://example.invalid/ct/pihole.sh)"';

describe("converting settings", () => {
  const convert = (text: string) => {
    const { values, ...rest } = convertSettings(text, "f");
    return { vars: Object.fromEntries(values), ...rest };
  };

  it("reads a one-liner as a shell would split it", () => {
    const text = `# var_cpu=9\r\nexport var_disk=9; mode=x var_ram="2"G \\\r\n  var_tags='a;b' var_post_install='/$x y'\\ z var_vlan= ${FETCH}`;
    const { vars, slug, warnings } = convert(text);
    assert.deepEqual(
      [vars, slug, warnings],
      [{ disk: 9, ram: 2048, tags: ["a", "b"], postInstall: "/$x y z" }, "pihole", []],
    );
  });

  it("leaves out what needs a shell, what is unknown and what is secret", () => {
    const { vars, secrets, warnings } = convert(
      `var_ctid="$ID" var_cpu=$(echo var_ram=1) var_brg=\`b\` var_colour=red var_mtu=1400 var_pw='a;b c' var_github_token="$T" ${FETCH}`,
    );
    assert.deepEqual([vars, secrets], [{ mtu: 1400 }, ["pw", "githubToken"]]);
    assert.deepEqual(
      warnings.map((message) => message.split(" ")[1]),
      ["var_ctid", "var_cpu", "var_brg", "var_colour"],
    );
  });

  it("refuses a one-liner that is invalid, cut off, empty or for two apps", () => {
    assert.match(
      refusal(() => convert(`var_vlan=4o var_brg='a;b' ${FETCH}`)),
      /2 problems/,
    );
    assert.match(
      refusal(() => convert("var_cpu=2 var_hostname='cut")),
      /quote in var_hostname is not closed/,
    );
    assert.match(
      refusal(() => convert(FETCH)),
      /sets no var_/,
    );
    assert.match(
      refusal(() => convert(`var_cpu=2 ${FETCH}\n${FETCH.replace("pihole", "plex")}`)),
      /both pihole and plex/,
    );
  });

  it("reads an old .conf", () => {
    const { vars, secrets } = convert(
      `CT_TYPE="0"\nRAM_SIZE="640"\nGATE=",gw=10.0.0.1"\nMAC="none"\nAPT_CACHER_IP="cache"\nDISABLEIP6="yes"\nPW='-password hunter2'`,
    );
    assert.deepEqual(vars, {
      unprivileged: false,
      ram: 640,
      gateway: "10.0.0.1",
      aptCacherIp: "cache",
      aptCacher: true,
      ipv6Method: "disable",
    });
    assert.deepEqual(secrets, ["pw"]);
  });
});

describe("helper-container import", () => {
  const project = useProject();
  const varsOf = (file: string) => parseVars(project.read(file), { strict: true }).vars;

  it("takes a one-liner from an argument or standard input, and runs none of it", () => {
    const { stdout, stderr } = project.cli(["import", `var_cpu=2 var_pw=hunter2 var_ns=$(touch ran) ${FETCH}`]);
    assert.match(stdout, /pulumi config set --secret --path helper:containers.pihole.pw$/m);
    assert.doesNotMatch(stdout + stderr, /hunter2/);
    project.cli(["import", "-", "--default"], { input: "var_ram=1G var_disk=9" });
    assert.deepEqual([varsOf("defaults/pihole.vars"), varsOf("default.vars")], [{ cpu: 2 }, { ram: 1024, disk: 9 }]);
    assert.deepEqual(readdirSync(project.dir).sort(), ["default.vars", "defaults"]);
    assert.match(project.cli(["import", "var_cpu=2"]).stderr, /Add --app APP/);
  });

  it("converts a file in place, as the reader's error advises", () => {
    project.write({ "default.vars": 'CORE_COUNT="3"\n' });
    assert.equal(project.cli(["import", "default.vars"]).status, 0);
    assert.deepEqual(
      [project.read("default.vars"), project.read("default.vars.bak")],
      ["var_cpu=3\n", 'CORE_COUNT="3"\n'],
    );
  });

  it("copies a folder without its secrets, and goes on after a bad file", () => {
    project.write({
      "old/default.vars": "# shared\nvar_ram=2G # big\nvar_pw=hunter2\n# var_github_token=hunter3\nvar_odd=hunter4\n",
      "old/defaults/docker.vars": "var_cpu=4\nvar_vlan=4o",
      "old/defaults/pihole.vars": "var_cpu=2",
      "old/defaults/plex.vars": "var_net=static\n",
      "defaults/docker.vars": "var_cpu=1",
      "defaults/pihole.vars": "var_disk=9\n",
    });
    const { status, stdout, stderr } = project.cli(["import", "old"]);
    assert.equal(project.read("default.vars"), "# shared\nvar_ram=2048 # big\n# var_pw=\n# var_github_token=\n");
    assert.deepEqual(
      [varsOf("defaults/docker.vars"), varsOf("defaults/pihole.vars")],
      [{ cpu: 1 }, { cpu: 2, disk: 9 }],
    );
    assert.equal(project.read("defaults/plex.vars"), "var_net=static\n");
    assert.equal(status, 2);
    assert.match(stderr, /docker.vars was not imported[^]*var_vlan is "4o"[^]*Correct it in defaults\/plex.vars/);
    assert.match(stdout, /--path helper:vars.pw$/m);
    assert.doesNotMatch(stdout + stderr, /hunter/);
  });

  describe("from the node", () => {
    const node = useLoopback();

    it("brings its defaults folder over SSH", async () => {
      node.write("it's here/default.vars", "# Küche\nvar_cpu=2\nvar_pw=hunter2");
      node.write("it's here/defaults/pihole.vars", "var_ram=640\n");
      node.write("it's here/defaults/$(touch ran) x.vars", "");
      const { port } = await node.serve();
      const login = ["--host=127.0.0.1", "--user=root", `--port=${port}`, `--host-key=${HOST_KEY.public}`];
      const args = [CLI, "import", ...login, `--identity=${node.write("key", USER_KEY.private)}`];
      const importFrom = (folder: string) =>
        promisify(execFile)(process.execPath, [...args, `--node-dir=${node.home}/${folder}`], {
          cwd: project.dir,
          env: { HOME: node.home },
        });

      await importFrom("it's here");
      assert.equal(project.read("default.vars"), "# Küche\nvar_cpu=2\n# var_pw=\n");
      assert.deepEqual(readdirSync(project.path("defaults")).sort(), ["$(touch ran) x.vars", "pihole.vars"]);
      assert.deepEqual(varsOf("defaults/pihole.vars"), { ram: 640 });
      await assert.rejects(importFrom("missing"), { code: 2, stderr: /There is no default.vars.* on the node/ });
    });
  });
});
