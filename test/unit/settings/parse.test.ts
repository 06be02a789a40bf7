import { encode } from "iconv-lite";
import assert from "node:assert/strict";
import { parseVars } from "../../../provider/settings";
import { publicKey, refusal } from "./project";

describe("parseVars", () => {
  describe("reads a file as editors save it", () => {
    const text = "# Küche – shared\nvar_cpu=3\nvar_pw=€uro-señor\n";
    const variants = {
      "UTF-8 with a mark": encode(text, "utf8", { addBOM: true }),
      "UTF-16LE": encode(text, "utf-16le", { addBOM: true }),
      "UTF-16BE": encode(text, "utf-16be", { addBOM: true }),
      "UTF-16LE without a mark": encode(text, "utf-16le"),
      "UTF-16BE without a mark": encode(text, "utf-16be"),
      "UTF-32": encode(text, "utf-32le", { addBOM: true }),
      "Windows-1252": encode(text, "windows-1252"),
      "text with a mark": `\uFEFF${text}`,
      CRLF: text.replaceAll("\n", "\r\n"),
      CR: text.replaceAll("\n", "\r"),
      "no final line break": text.trimEnd(),
    };
    for (const [name, content] of Object.entries(variants)) {
      it(name, () => {
        assert.deepEqual(parseVars(content), {
          vars: { cpu: 3, pw: "€uro-señor" },
          lines: { cpu: 2, pw: 3 },
          warnings: [],
        });
      });
    }
  });

  const meant: [string, object][] = [
    ["", {}],
    ["\t var_cpu = 6 ", { cpu: 6 }],
    ["export VAR_Cpu=08", { cpu: 8 }],
    ['var_hostname="Attic-1"  # it\'s "upstairs"', { hostname: "attic-1" }],
    ["var_hostname='attic'#here", { hostname: "attic" }],
    ["var_ssh=ON# why not; really & truly", { ssh: true }],
    ["var_mtu=    # the bridge's\nvar_tags=;\nvar_pw=''", {}],
    ["var_vlan=7\nvar_vlan=", { vlan: 7 }],
    ["var_pw=one#two # comment", { pw: "one#two" }],
    ['var_pw="two words # here"', { pw: "two words # here" }],
    ['var_pw="a\\"b\\nc"', { pw: 'a\\"b\\nc' }],
    ["var_pw=-lead!ng@1", { pw: "-lead!ng@1" }],
    ["var_pw=-password older", { pw: "older" }],
    ["var_pw=$HOME/${USER}", { pw: "$HOME/${USER}" }],
    ["var_github_token=abc#def", { githubToken: "abc#def" }],
    ["var_http_proxy=http://me:a#b@proxy.lan:3128", { httpProxy: "http://me:a#b@proxy.lan:3128" }],
    ["var_ram=2G\nvar_disk=2048M", { ram: 2048, disk: 2 }],
    ["var_ram=1.5 GiB\nvar_disk=1tb", { ram: 1536, disk: 1024 }],
    [
      "var_nesting=no\nvar_tun=1\nvar_gpu=False\nvar_inherit_host_ca=auto",
      { nesting: false, tun: true, gpu: false, inheritHostCa: false },
    ],
    ["var_tags=Web, db;web  x", { tags: ["db", "web", "x"] }],
    ["var_ns=10.0.0.9, 10.0.0.1;FD00:0::1", { ns: ["10.0.0.9", "10.0.0.1", "fd00::1"] }],
    ["var_searchdomain=Home.arpa., lan", { searchdomain: "home.arpa lan" }],
    ["var_mount_fs=nfs, cifs,", { mountFs: ["nfs", "cifs"] }],
    ["var_mac=0a-00-00-ab-cd-ef", { mac: "0A:00:00:AB:CD:EF" }],
    ["var_net=10.1.0.5/16 - 10.1.1.5/16", { net: "10.1.0.5/16-10.1.1.5/16" }],
    ["var_net=10.1.0.0/31", { net: "10.1.0.0/31" }],
    ["var_gateway=,gw=10.0.0.1\nvar_vlan=,tag=9\nvar_mtu=,mtu=9000", { gateway: "10.0.0.1", vlan: 9, mtu: 9000 }],
    ["var_ns=-nameserver=10.0.0.2\nvar_searchdomain=-searchdomain=lan", { ns: ["10.0.0.2"], searchdomain: "lan" }],
    ["var_ipv6_method=Disable\nvar_ipv6_static=FD00:0:0::5/64", { ipv6Method: "disable", ipv6Static: "fd00::5/64" }],
    ["var_timezone=Etc/UTC", { timezone: "UTC" }],
    ["var_timezone=zulu", { timezone: "UTC" }],
    ["var_timezone=US/Eastern", { timezone: "America/New_York" }],
    ["var_timezone=asia/kolkata", { timezone: "Asia/Kolkata" }],
    ["var_timezone=Europe/Kiev", { timezone: "Europe/Kyiv" }],
    ["var_timezone=Europe/Amsterdam", { timezone: "Europe/Amsterdam" }],
    [`var_ssh_authorized_key=${publicKey("me#1")} `, { sshAuthorizedKey: publicKey("me#1") }],
  ];
  for (const [text, vars] of meant) {
    it(`reads ${JSON.stringify(text)}`, () => {
      const parsed = parseVars(text);
      assert.deepEqual([parsed.vars, parsed.warnings], [vars, []]);
    });
  }

  const warned: [string, object, RegExp][] = [
    ["var_cpu=lots\nvar_cpu=5", { cpu: 5 }, /^f:2: var_cpu is also set on line 1/],
    ["var_net=veth", { net: "dhcp" }, /^f:1: var_net: veth .* dhcp/],
    ["\nvar_rma=512", {}, /^f:2: var_rma is no setting\. Did you mean var_ram\?/],
    ["var_memory=512", {}, /Did you mean var_ram\?/],
    ["cpu=2", {}, /Did you mean var_cpu\?/],
    ["var_disk: 9", {}, /^f:1: expected var_name=value\. Did you mean var_disk\?/],
    ["LD_PRELOAD=/x.so", {}, /^f:1: LD_PRELOAD is no setting\. The line/],
    ["constructor=1", {}, /constructor is no setting/],
    ["var_cpu=2\nvar_cpu=$(nproc)", { cpu: 2 }, /^f:2: var_cpu holds shell syntax/],
    ["var_hostname=`id`", {}, /shell syntax/],
    ['var_hostname=a; bash -c "id"', {}, /shell syntax/],
    ["var_pw=salt&pepper", {}, /^f:1: var_pw holds shell syntax/],
    ["var_tags=a;<(id)", {}, /shell syntax/],
    ["var_ssh_authorized_key=ssh-rsa AAAAB3Nz", { sshAuthorizedKey: "ssh-rsa AAAAB3Nz" }, /cut short/],
  ];
  for (const [text, vars, message] of warned) {
    it(`warns about ${JSON.stringify(text)}`, () => {
      const parsed = parseVars(text, { file: "f" });
      assert.deepEqual([parsed.vars, parsed.warnings.length], [vars, 1]);
      assert.match(parsed.warnings[0], message);
    });
  }

  // prettier-ignore
  const invalid = [
    "cpu=0", "cpu=129", "cpu=1.5", "cpu=0x10", "ram=255", "ram=1.024", "ram=2.048G", "disk=512M", "vlan=4o", "vlan=4095",
    "mtu=575", "ctid=99", "ssh=maybe", "net=static", "net=10.0.0.5", "net=10.0.0.0/24", "net=10.0.0.255/24",
    "net=010.0.0.5/24", "net=10.0.0.5/33", "net=10.0.0.9/24-10.0.0.5/24", "net=10.0.0.5/24-10.0.1.9/24",
    "net=10.0.0.5/24,tag=3", "gateway=10.0.0.256", "ipv6_static=fd00::5", "ipv6_gateway=fe80::1%eth0",
    "mac=01:00:5e:00:00:01", "hostname=-a", "hostname=a_b", `hostname=${"a".repeat(64)}`, "brg=vmbr0,tag=3", "tags=a/b",
    "ns=dns.lan", "container_storage=local:8", "os=../x", "timezone=Etc/GMT+5", "http_proxy=proxy.lan",
    "http_proxy=http://proxy.lan:99999", 'apt_cacher_ip=http://a/"b', "ssh_authorized_key=~/.ssh/id.pub", "pw=four",
  ];
  it("refuses invalid values, all at once and each with its line", () => {
    for (const line of invalid) {
      const message = refusal(() => parseVars(`\nvar_${line}`, { file: "f" }));
      assert.match(message, new RegExp(`f:2: var_${line.split("=")[0]} is .*: expected `));
    }
    const all = refusal(() => parseVars("var_vlan=x\nvar_cpu=x\nvar_oops=1", { file: "f" }));
    assert.match(all, /2 problems in f:\n.*f:1: var_vlan.*\n.*f:2: var_cpu.*\n.*\(warning\) f:3: var_oops/);
  });

  it("suggests the zone that was meant", () => {
    assert.match(
      refusal(() => parseVars("var_timezone=Europe/Berlni")),
      /did you mean Europe\/Berlin\?/,
    );
    assert.match(
      refusal(() => parseVars("var_timezone=tokyo")),
      /did you mean Asia\/Tokyo\?/,
    );
  });

  it("refuses dropped lines when strict, but not a key given twice", () => {
    assert.match(
      refusal(() => parseVars("var_oops=1\nvar_ns=$(x)\nwords", { strict: true })),
      /3 problems/,
    );
    assert.equal(parseVars("var_cpu=1\nvar_cpu=2", { strict: true }).vars.cpu, 2);
  });

  it("shows no secret, however the line is wrong", () => {
    // prettier-ignore
    const lines = [
      "var_pw=s3cr", "var_pw=s3cr;et", "var_passwd=s3cret", "var_pw s3cret", "s3cret", "var_github_token=s3cr et",
      "var_http_proxy=me:s3cret@proxy", "var_http_proxy=http://me:s3cret", "var_cpu=2 var_pw=s3cret", "var_cpu=2 PW=s3cret",
    ];
    for (const line of lines)
      assert.doesNotMatch(
        refusal(() => parseVars(line, { strict: true })),
        /s3cr/,
      );
  });

  it("names a one-liner and an old .conf, and the command that converts them", () => {
    const oneLiners = [
      'var_cpu="2" bash -c "$(curl -fsSL https://example.invalid/ct/a.sh)"',
      "mode=default \\\n  var_cpu=2 \\\n  bash <(cat a.sh)",
      "var_cpu=2 var_ram=512",
    ];
    for (const text of oneLiners) {
      assert.match(
        refusal(() => parseVars(`#\n${text}`, { file: "f" })),
        /f:2: .*one-liner.*helper-container import f/,
      );
    }
    assert.match(
      refusal(() => parseVars('CORE_COUNT="2"\nHN="a"')),
      /old \.conf format.*helper-container import/,
    );
  });

  it("takes a file at each limit, and refuses one past it", () => {
    const limits: [(size: number) => string, number, RegExp][] = [
      [(size) => "\n".repeat(size), 65536, /64 KB/],
      [(size) => `#é${"x".repeat(size - 3)}`, 1024, /input:1: .*1024 bytes/],
      [(size) => "var_cpu=\n".repeat(size), 100, /limit of 100/],
    ];
    for (const [make, limit, message] of limits) {
      assert.deepEqual(parseVars(make(limit)).vars, {});
      assert.match(
        refusal(() => parseVars(make(limit + 1))),
        message,
      );
    }
  });

  it("refuses what is no text", () => {
    assert.match(
      refusal(() => parseVars(Buffer.from([0x7f, 0x45, 0x4c, 0x46, 0, 0]))),
      /not a text file/,
    );
    assert.match(
      refusal(() => parseVars(undefined as any)),
      /text or the bytes/,
    );
  });
});
