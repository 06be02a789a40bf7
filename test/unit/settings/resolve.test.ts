import assert from "node:assert/strict";
import { join } from "node:path";
import { resolveSettings } from "../../../provider/catalog/resolve-settings";
import { describeOrigin, UNKNOWN } from "../../../provider/settings";
import { publicKey, refusal, useProject } from "./project";

const appWith = (declared: object, byOs?: object) => ({ slug: "big-app", nsapp: "bigapp", declared, byOs });
const big = appWith({
  cpu: 2,
  ram: 4096,
  disk: 20,
  os: "ubuntu",
  version: "24.04",
  unprivileged: false,
  tun: true,
  tags: ["wifi"],
});

describe("resolveLayers", () => {
  const project = useProject();

  describe("the reference's examples", () => {
    const pihole = (env = {}) => resolveSettings({ app: "pihole", projectDir: project.dir, env });
    const files = { "default.vars": "var_cpu=4", "defaults/pihole.vars": "\nvar_cpu=2" };

    it("the environment wins", () => {
      project.write(files);
      const { settings, sources, overridden } = pihole({ var_cpu: "16" });
      assert.deepEqual([settings.cpu, sources.cpu], [16, { layer: "env" }]);
      assert.deepEqual(
        overridden.cpu.map((lost) => `${lost.value} ${describeOrigin(lost)}`),
        ["2 defaults/pihole.vars:2", "4 default.vars:1", "1 app"],
      );
    });

    it("app defaults override user defaults", () => {
      project.write(files);
      const { settings, sources } = pihole();
      assert.deepEqual([settings.cpu, sources.cpu], [2, { layer: "app-file", file: "defaults/pihole.vars", line: 2 }]);
    });

    it("without either, the script's own and the built-in values are used", () => {
      const { settings, sources, warnings } = pihole();
      assert.deepEqual(
        [settings.cpu, sources.cpu, settings.brg, sources.brg],
        [1, { layer: "app" }, "vmbr0", { layer: "built-in" }],
      );
      assert.deepEqual(warnings, []);
    });
  });

  it("leaves out what is not set", () => {
    const { settings } = project.resolve({ vars: { tags: [], ns: "", vlan: undefined, mtu: null } });
    // prettier-ignore
    assert.deepEqual(settings, {
      cpu: 1, ram: 1024, disk: 4, os: "debian", version: "13", unprivileged: true, hostname: "web", timezone: "host",
      protection: false, brg: "vmbr0", net: "dhcp", ipv6Method: "none", ssh: false, nesting: true, keyctl: false,
      mknod: false, fuse: false, tun: false, gpu: false, aptCacher: false, inheritHostCa: false, verbose: false,
    });
  });

  it("makes a hostname of any resource name", () => {
    const names = {
      "My Café_2": "my-cafe-2",
      "a..b-.": "a.b",
      日本: "container",
      [`${"x".repeat(62)}-y`]: "x".repeat(62),
    };
    for (const [name, hostname] of Object.entries(names))
      assert.equal(project.resolve({ name }).settings.hostname, hostname);
  });

  describe("default.vars and an app", () => {
    it("cannot take anything from it", () => {
      project.write({
        "default.vars":
          "var_cpu=3\nvar_ram=1024\nvar_disk=8\nvar_os=debian\nvar_version=12\nvar_unprivileged=1\nvar_tun=no\nvar_fuse=yes\nvar_tags=home",
      });
      const { settings, sources, warnings } = project.resolve({ app: big });
      const { cpu, ram, disk, os, version, unprivileged, tun, fuse, tags } = settings;
      assert.deepEqual(
        [cpu, ram, disk, os, version, unprivileged, tun, fuse],
        [3, 4096, 20, "ubuntu", "24.04", false, true, true],
      );
      assert.deepEqual(tags, ["community-script", "home", "wifi"]);
      assert.deepEqual([sources.cpu.layer, sources.ram.layer, warnings], ["default-file", "app", []]);
      assert.deepEqual([project.resolve().settings.version, project.resolve().settings.tags], ["12", ["home"]]);
    });

    it("higher layers can, with a warning each", () => {
      project.write({ "defaults/bigapp.vars": "var_ram=512\nvar_unprivileged=1\nvar_tun=no\nvar_tags=mine" });
      const { settings, warnings } = project.resolve({ app: big });
      assert.deepEqual(
        [settings.ram, settings.unprivileged, settings.tun, settings.tags],
        [512, true, false, ["community-script", "mine"]],
      );
      assert.equal(warnings.length, 3);
      assert.match(
        warnings[0],
        /^defaults\/bigapp.vars:1: var_ram is 512, but the app asks for 4096\. The app may not work\.$/,
      );
    });
  });

  describe("os and version", () => {
    const release = (inputs: object) => {
      const { settings, warnings } = project.resolve(inputs);
      return [settings.os, settings.version, warnings.length];
    };

    it("does not pair an OS with another's version", () => {
      project.write({ "default.vars": "var_version=12" });
      assert.deepEqual(release({ vars: { os: "alpine" } }), ["alpine", "3.24", 1]);
      assert.deepEqual(release({ vars: { os: "debian" } }), ["debian", "12", 0]);
      assert.deepEqual(release({ vars: { os: "alpine" }, stackConfig: { version: "3.21" } }), ["alpine", "3.21", 0]);
      assert.deepEqual(release({ app: big, env: { var_os: "debian" } }), ["debian", "13", 1]);
    });

    it("asks for the version of an OS that it does not know", () => {
      assert.match(
        refusal(() => project.resolve({ vars: { os: "fedora" } })),
        /vars.os is fedora, and no version/,
      );
      assert.deepEqual(release({ vars: { os: "fedora", version: 43 } }), ["fedora", "43", 0]);
    });

    it("gives back the zero that a number loses", () => {
      assert.deepEqual(release({ vars: { os: "alpine", version: 3.2 } }), ["alpine", "3.20", 0]);
      assert.deepEqual(release({ vars: { os: "ubuntu", version: 24.1 } }), ["ubuntu", "24.10", 0]);
    });

    it("takes an app's figures for the chosen OS", () => {
      const app = appWith(
        { os: "debian", cpu: 2 },
        { debian: { version: "13", ram: 2048 }, alpine: { version: "3.23", ram: 256 } },
      );
      project.write({ "default.vars": "var_os=alpine" });
      assert.equal(project.resolve({ app }).settings.ram, 2048);
      const { settings, warnings } = project.resolve({ app, env: { var_os: "Alpine" } });
      assert.deepEqual([settings.version, settings.ram, settings.cpu, warnings], ["3.23", 256, 2, []]);
    });
  });

  describe("settings that depend on each other", () => {
    it("drops a gateway that cannot be used", () => {
      project.write({ "default.vars": "var_gateway=10.0.0.1" });
      const gatewayFor = (net: string) => {
        const { settings, warnings } = project.resolve({ vars: { net } });
        return settings.gateway ?? warnings.join();
      };
      assert.match(gatewayFor("dhcp"), /^default.vars:1: var_gateway is not used: .*DHCP/);
      assert.match(gatewayFor("10.0.1.5/24"), /outside the subnet/);
      for (const net of ["10.0.0.5/24", "10.0.0.5/24-10.0.0.9/24", "10.9.9.9/32", UNKNOWN])
        assert.equal(gatewayFor(net), "10.0.0.1");
    });

    it("wants the addresses that a switch needs", () => {
      const message = refusal(() => project.resolve({ vars: { ipv6Method: "static", aptCacher: true } }));
      assert.match(message, /2 problems.*\n.*ipv6Static.*\n.*aptCacherIp/);
      const { settings, warnings } = project.resolve({ vars: { ipv6Static: "fd00::2/64", keyctl: false } });
      assert.equal("ipv6Static" in settings, false);
      assert.match(warnings.join("\n"), /ipv6Static is not used.*\n.*always has keyctl/);
    });

    it("lets an unknown value win its key alone", () => {
      const vars = { aptCacher: true, aptCacherIp: UNKNOWN, tags: ["a", UNKNOWN], ram: UNKNOWN, os: UNKNOWN };
      const { settings, warnings } = project.resolve({ app: big, vars });
      assert.deepEqual([settings.aptCacherIp, settings.tags, settings.ram, settings.version], Array(4).fill(UNKNOWN));
      assert.deepEqual([settings.cpu, warnings], [2, []]);
    });
  });

  describe("bad input", () => {
    it("is excused only by a higher layer", () => {
      project.write({ "default.vars": "var_vlan=4o" });
      assert.match(
        refusal(() => project.resolve({ app: big })),
        /default.vars:1: var_vlan is "4o"/,
      );
      const { settings, warnings } = project.resolve({ env: { var_vlan: "40" } });
      assert.equal(settings.vlan, 40);
      assert.match(warnings.join(), /default.vars:1: var_vlan .* A higher layer overrides it/);
    });

    it("is listed from all layers at once", () => {
      project.write({ "defaults/web.vars": "var_mtu=1" });
      const message = refusal(() =>
        project.resolve({
          vars: { memory: 512, hostname: "a", cpu: [1, 2], brg: { a: 1 } },
          env: { var_hostname: "$(id)" },
          containerConfig: { ram: 512, var_ram: 1024 },
          stackConfig: "cpu=2",
        }),
      );
      assert.match(message, /7 problems/);
      for (const part of [
        "vars.memory is no setting. Did you mean ram?",
        "var_hostname holds shell syntax",
        "helper:containers.web.var_ram and",
        "helper:vars must be an object",
        "defaults/web.vars:1",
      ]) {
        assert.ok(message.includes(part), part);
      }
    });

    it("in the environment includes no unknown key", () => {
      const { warnings } = project.resolve({ env: { var_cpuu: "2", HOME: "/" }, strict: true });
      assert.deepEqual(warnings, ["environment variable var_cpuu is no setting and is ignored. Did you mean var_cpu?"]);
    });
  });

  describe("secrets", () => {
    it("takes any password from the program and the config, byte for byte", () => {
      const pw = ` $(a) \`b\` ;&<( "é' #\\ `;
      for (const layer of ["vars", "containerConfig", "stackConfig"]) {
        const { settings, secrets } = project.resolve({ [layer]: { pw } });
        assert.deepEqual([settings.pw, secrets], [pw, ["pw"]]);
      }
      assert.match(
        refusal(() => project.resolve({ env: { var_pw: pw } })),
        /var_pw holds shell syntax/,
      );
      assert.match(
        refusal(() => project.resolve({ vars: { pw: "first\nsecond" } })),
        /on one line/,
      );
    });

    it("marks only the winning secret values, and masks those that lost", () => {
      const { secrets, overridden } = project.resolve({
        vars: { httpProxy: "http://me:pass@proxy", aptCacherIp: "cache", vlan: 3 },
        env: { var_github_token: "token" },
        stackConfig: { var_vlan: 4, var_mtu: 1400, cpu: 2, githubToken: "older" },
        secretInputs: { "stack-config": ["var_vlan", "var_mtu"] },
      });
      assert.deepEqual(secrets, ["mtu", "httpProxy", "githubToken"]);
      assert.deepEqual([overridden.vlan[0].value, overridden.githubToken[0].value], ["[secret]", "[secret]"]);
    });

    it("keeps a secret input out of every message", () => {
      const vars = { ram: 777, net: "10.7.7.7/24", gateway: "10.77.0.1", timezone: "Europe/Berlin7" };
      const message = refusal(() => project.resolve({ app: big, vars, secretInputs: { resource: Object.keys(vars) } }));
      assert.match(message, /vars.timezone is not valid[^]*vars.ram is \[secret\][^]*outside the subnet/);
      assert.doesNotMatch(message, /777|10\.7|Berlin7|did you mean/);
    });

    it("takes public keys as text or a list, and never quotes a private one", () => {
      const [a, b] = [publicKey("a"), `from="10.0.0.1" ${publicKey("b")}`];
      for (const sshAuthorizedKey of [`${a}\r\n\n ${b}\n`, [`${a}\n`, b, a]]) {
        const { settings, warnings } = project.resolve({ vars: { sshAuthorizedKey } });
        assert.deepEqual([settings.sshAuthorizedKey, warnings], [`${a}\n${b}`, []]);
      }
      const message = refusal(() =>
        project.resolve({ vars: { sshAuthorizedKey: "-----BEGIN PRIVATE KEY-----\nb3Blb" } }),
      );
      assert.match(message, /is not valid.*this is a private key/);
    });
  });

  it("resolveSettings reads an app from a checkout", () => {
    const source = { dir: join(__dirname, "..", "..", "fixtures", "apps-misc") };
    const { settings, sources } = resolveSettings({ app: "hello", source, projectDir: project.dir, env: {} });
    assert.deepEqual([settings.hostname, sources.ram], ["hello", { layer: "app" }]);
  });
});
