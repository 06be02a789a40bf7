import assert from "node:assert/strict";
import fs from "node:fs";
import { SETTING_KEYS } from "../../provider/settings";
import * as lab from "../support/lab";
import { FIXTURE_APPS, Resource } from "../support/provider";

const PASSWORD = `-lead!ng@1 "two" 'words' $HOME #é\\n:;&`;
const hasPassword = (ctid: number, password: string): boolean =>
  lab.inGuest(
    ctid,
    `perl -e 'local $/; my $hash = (getpwnam "root")[1]; print crypt(<STDIN>, $hash) eq $hash ? "yes" : "no"'`,
    password,
  ) === "yes";
const newKey = (name: string): string =>
  lab.onNode(`ssh-keygen -qt ed25519 -N '' -C ${name} -f /tmp/${name} && cat /tmp/${name}.pub`);

/** The test apps, with an installer that also shows what it was given. */
function tellingApps() {
  const dir = `${process.env.LAB_DIR}/telling-apps`;
  fs.cpSync(FIXTURE_APPS.dir, dir, { recursive: true });
  fs.appendFileSync(
    `${dir}/install/quick-install.sh`,
    "env >/root/environment\necho $GITHUB_TOKEN >/root/token\necho seen by the installer\n",
  );
  return { dir };
}

describe("each setting has its effect", () => {
  const full = new Resource("full");
  const other = new Resource("other");
  const inFull = (script: string) => lab.inGuest(full.ctid, script);
  const inOther = (script: string) => lab.inGuest(other.ctid, script);
  const option = (name: string, resource = full) => lab.config(resource.ctid)[name];
  const source = tellingApps();
  let key: string;
  let vars;

  before(async () => {
    lab.reset();
    lab.addStorage("tank", { type: "zfspool" });
    lab.addStorage("isos", { type: "dir", content: ["vztmpl"] });
    lab.addBridge("vmbr1");
    lab.addBridge("vnet1", { vnet: true, vlanAware: true });
    lab.addGpu();
    lab.onNode(`echo 'echo "$APP $NSAPP $CTID $IP $HN $STORAGE $BRG" >/root/hooked; exit 3' >'/root/my hook.sh'
      openssl req -x509 -newkey ed25519 -nodes -subj /CN=homelab -keyout /dev/null -out /usr/local/share/ca-certificates/home.crt 2>/dev/null`);
    key = newKey("first");
    vars = {
      ...{
        cpu: 3,
        ram: 1536,
        disk: 12,
        containerStorage: "tank",
        templateStorage: "isos",
        os: "debian",
        version: "12",
      },
      ...{ ctid: 340, hostname: "Box.example.org", tags: "Web, db, web", timezone: "Asia/Tokyo", protection: true },
      ...{ brg: "vmbr1", net: "192.0.2.40/24", gateway: "192.0.2.1", vlan: 20, mtu: 1400, mac: "02-00-00-aa-bb-01" },
      ...{ ipv6Method: "static", ipv6Static: "2001:db8::40/64", ipv6Gateway: "2001:db8::1" },
      ...{ ns: "192.0.2.1, 192.0.2.53", searchdomain: "lab.example", pw: PASSWORD, ssh: true, sshAuthorizedKey: key },
      ...{ mknod: true, fuse: true, mountFs: ["nfs", "cifs"], tun: true, gpu: true, inheritHostCa: true },
      ...{
        aptCacher: true,
        aptCacherIp: "192.0.2.1:80",
        verbose: true,
        githubToken: "ghp_madeup",
        appversion: "v1.2.3",
      },
      cmode: "shell",
      postInstall: "/root/my hook.sh",
    };
    await Promise.all([
      full.up({ app: "quick", source, vars }),
      other.up({
        vars: {
          ...{
            unprivileged: false,
            nesting: false,
            keyctl: true,
            sdnVnet: "vnet1",
            ipv6Method: "disable",
            timezone: "Etc/UTC",
          },
          ...{ httpProxy: "http://user:pa$$w0rd@192.0.2.1:3128", httpNoProxy: [".lan"] },
        },
        steps: [{ name: "env", run: 'echo "$https_proxy $no_proxy" >/root/seen' }],
      }),
    ]);
  });

  const effects: Record<string, [() => unknown, RegExp]> = {
    cpu: [() => option("cores"), /^3$/],
    ram: [() => option("memory"), /^1536$/],
    disk: [() => option("rootfs"), /size=12G/],
    containerStorage: [() => option("rootfs"), /^tank:/],
    templateStorage: [() => lab.calls(/^pct create 340/)[0].args[2], /^isos:/],
    os: [() => lab.calls(/^pct create 340/)[0].args[2], /vztmpl\/debian-/],
    version: [() => lab.calls(/^pct create 340/)[0].args[2], /-12-standard_12\.12-1_amd64/],
    unprivileged: [
      () => `${inFull("cat /proc/self/uid_map")} ${lab.rawLines(other.ctid)}`,
      /100000[^]*c 188:\* rwm.*ttyACM1/,
    ],
    ctid: [() => lab.guests(), /^100,340$/],
    hostname: [() => inFull("hostname -f"), /^box\.example\.org$/],
    tags: [() => option("tags"), /^community-script;db;web$/],
    timezone: [() => `${inFull("date +%Z")} ${option("timezone", other)}`, /^JST UTC$/],
    cmode: [() => option("cmode"), /^shell$/],
    protection: [() => lab.attempt(["pct", "destroy", "340", "--force"]).stderr, /protection mode/],
    brg: [() => option("net0"), /bridge=vmbr1/],
    sdnVnet: [() => option("net0", other), /bridge=vnet1/],
    net: [() => `${full.state.ip} ${inFull("ip -4 addr show eth0")}`, /^192\.0\.2\.40 [^]*inet 192\.0\.2\.40\/24/],
    gateway: [() => inFull("ip route"), /default via 192\.0\.2\.1/],
    ipv6Method: [() => `<${inOther("ip -6 addr")}>`, /^<>$/],
    ipv6Static: [() => `${full.state.ipv6} ${inFull("ip -6 addr show eth0")}`, /^2001:db8::40 [^]*2001:db8::40\/64/],
    ipv6Gateway: [() => inFull("ip -6 route"), /default via 2001:db8::1/],
    vlan: [() => option("net0"), /tag=20/],
    mtu: [() => inFull("cat /sys/class/net/eth0/mtu"), /^1400$/],
    mac: [() => inFull("cat /sys/class/net/eth0/address"), /^02:00:00:aa:bb:01$/],
    ns: [() => inFull("cat /etc/resolv.conf"), /nameserver 192\.0\.2\.1\nnameserver 192\.0\.2\.53/],
    searchdomain: [() => inFull("cat /etc/resolv.conf"), /search lab\.example/],
    pw: [() => [hasPassword(340, PASSWORD), hasPassword(340, "other")], /^true,false$/],
    ssh: [
      () => `${inFull("mkdir -p /run/sshd; sshd -T")} ${inOther("mkdir -p /run/sshd; sshd -T")}`,
      /permitrootlogin yes[^]*permitrootlogin without/,
    ],
    sshAuthorizedKey: [
      () => lab.onNode("ssh -i /tmp/first -o StrictHostKeyChecking=no 192.0.2.40 hostname 2>/dev/null"),
      /^box$/,
    ],
    nesting: [() => `${option("features")} | ${option("features", other)}`, /nesting=1.* \| (?!.*nesting)/],
    keyctl: [() => `${option("features")} | ${option("features", other)}`, /keyctl=1.* \| keyctl=1/],
    mknod: [() => option("features"), /mknod=1/],
    fuse: [() => inFull("stat -c %F /dev/fuse"), /character/],
    mountFs: [() => option("features"), /mount=nfs;cifs/],
    tun: [() => inFull("stat -c %t:%T /dev/net/tun"), /^a:c8$/],
    gpu: [() => inFull("stat -c %G /dev/dri/card0 /dev/dri/renderD128"), /^video\nvideo$/],
    aptCacher: [() => inFull("apt-config dump | grep -i auto-detect"), /apt-proxy-detect/],
    aptCacherIp: [() => inFull("/usr/local/bin/apt-proxy-detect.sh"), /^http:\/\/192\.0\.2\.1:80$/],
    httpProxy: [
      () => inOther("cat /root/seen; apt-config dump | grep http::Proxy; bash -lc 'echo $HTTP_PROXY'"),
      /^(.*user:pa\$\$w0rd@192\.0\.2\.1:3128.*\n?){3}$/,
    ],
    httpNoProxy: [() => inOther("cat /root/seen"), / \.lan$/],
    inheritHostCa: [() => inFull("openssl verify /usr/local/share/ca-certificates/*home.crt"), /OK$/],
    verbose: [() => full.text, /info: [^]*seen by the installer/],
    githubToken: [() => inFull("cat /root/token"), /^ghp_madeup$/],
    appversion: [() => inFull("cat /root/environment"), /^var_appversion=v1\.2\.3$/m],
    postInstall: [
      () => `${lab.onNode("cat /root/hooked")} ${full.text}`,
      /^Quick quick 340 192\.0\.2\.40 box\.example\.org tank vmbr1 [^]*hook failed/,
    ],
  };
  for (const name of SETTING_KEYS) it(name, () => assert.match(String(effects[name][0]()), effects[name][1]));

  it("and none shows as drift", async () => {
    await full.refresh();
    assert.equal(await full.preview({ app: "quick", source, vars: { ...vars, sshAuthorizedKey: `${key}\n` } }), "same");
  });

  it("those inside change while it runs, and keep what others added", async () => {
    const { pid } = full.state.__state;
    const second = newKey("second");
    inFull(`echo '${newKey("byhand")}' >>/root/.ssh/authorized_keys`);
    vars = {
      ...vars,
      pw: "$6$looks$likeahash",
      sshAuthorizedKey: [second],
      ssh: false,
      aptCacher: false,
      inheritHostCa: false,
    };
    vars = { ...vars, hostname: "crate", httpProxy: "http://192.0.2.1:3128" };
    await full.up({ app: "quick", source, vars });
    assert.ok(hasPassword(340, "$6$looks$likeahash"));
    assert.deepEqual(inFull("grep -o '[a-z]*$' /root/.ssh/authorized_keys | grep -v container").split("\n"), [
      "byhand",
      "second",
    ]);
    assert.match(inFull("mkdir -p /run/sshd; sshd -T"), /permitrootlogin without/);
    assert.equal(inFull("apt-config dump | grep -i 'http::proxy'"), 'Acquire::http::Proxy "http://192.0.2.1:3128";');
    assert.deepEqual(
      [inFull("ls /usr/local/share/ca-certificates"), inFull("hostname; getent hosts crate | wc -l")],
      ["", "crate\n1"],
    );
    assert.equal(full.state.__state.pid, pid);
  });

  it("and are undone when they are removed, with one restart", async () => {
    lab.clearLogs();
    const { containerStorage, version, ctid, disk, net, brg } = vars;
    await full.up({ app: "quick", source, vars: { containerStorage, version, ctid, disk, net, brg } });
    assert.equal(option("net0"), "name=eth0,bridge=vmbr1,hwaddr=02:00:00:AA:BB:01,ip=192.0.2.40/24,type=veth");
    for (const name of ["nameserver", "searchdomain", "dev0", "dev1", "protection", "cmode"])
      assert.equal(option(name), undefined, name);
    assert.deepEqual([option("features"), lab.rawLines(340), lab.pending(340)], ["nesting=1,keyctl=1", [], {}]);
    assert.equal(
      inFull(
        "getent shadow root | cut -d: -f2; ls /dev/net/tun /etc/profile.d/90* 2>/dev/null; grep -c second .ssh/authorized_keys /root/.ssh/authorized_keys -hs; true",
      ),
      "*\n0",
    );
    assert.equal(lab.calls(/^pct (start|reboot)/).length, 1);
  });

  it("IPv6 comes back on", async () => {
    await other.up({
      vars: { unprivileged: false, sdnVnet: "vnet1", ipv6Method: "static", ipv6Static: "2001:db8::41/64" },
    });
    assert.match(inOther("ip -6 addr show eth0"), /2001:db8::41/);
  });
});
