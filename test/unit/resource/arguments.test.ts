import assert from "node:assert/strict";
import { UNKNOWN } from "../../../provider/settings";
import { errorOf, inputsOf } from "../../support/provider";

describe("a resource's arguments", () => {
  const refused: [object, RegExp][] = [
    [{ cpu: 2 }, /`cpu` is a setting: put it in `vars`/],
    [{ mount: [] }, /did you mean `mounts`/],
    [{ steps: [{ name: "a" }] }, /steps\[0\]\.run: expected a script/],
    [{ steps: "apt-get update" }, /steps: expected a list/],
    [{ steps: [{ name: "a", run: "true", env: { "A B": "x" } }] }, /env\.A B: is no name/],
    [{ env: { PORT: 80 } }, /env\.PORT: expected text/],
    [{ env: { BIG: "é".repeat(2 ** 16) } }, /env\.BIG: is 131076 bytes.*128 KiB/],
    [{ steps: [{ name: "a", run: "true", env: { BIG: "x".repeat(200_000) } }] }, /steps\[0\]\.env\.BIG: .*128 KiB/],
    [
      { env: Object.fromEntries([..."abcdefghijklmnopqrst"].map((name) => [name, "x".repeat(110_000)])) },
      /env: .*2 MB/,
    ],
    [{ mounts: [{ path: "/a" }] }, /either `size` or `hostPath`/],
    [{ mounts: [{ path: "/a,ro=0", size: 1 }] }, /mounts\[0\]\.path/],
    [{ mounts: [{ path: "/a", hostPath: "/srv\nlxc.x: y" }] }, /mounts\[0\]\.hostPath/],
    [{ mounts: [{ path: "/a", hostPath: "/srv/../etc" }] }, /mounts\[0\]\.hostPath/],
    [{ mounts: [{ path: "//", size: 1 }] }, /a folder below \//],
    [
      {
        mounts: [
          { path: "/a", size: 1 },
          { path: "/a/", size: 2 },
        ],
      },
      /\/a is there twice/,
    ],
    [{ devices: [{ path: "/etc/passwd" }] }, /below \/dev\//],
    [{ networks: [{ name: "eth0", bridge: "vmbr0" }] }, /`vars` describes eth0/],
    [
      { networks: [{ name: "eth1", bridge: "a,tag=1", ip: "10.0.0.1" }] },
      /2 problems[^]*bridge: is "a,tag=1"[^]*ip: is/,
    ],
    [{ networks: [{ name: "eth1", bridge: "b", ip: "dhcp", gateway: "10.0.0.1" }] }, /needs a fixed address/],
    [{ description: "a\npulumi-helper-container end" }, /marker's line/],
    [{ mounts: [{ path: "/a", hostPath: "/srv/a=b" }] }, /cannot bind a path with =/],
    [{ vars: { hostname: `${"a".repeat(60)}.example.org` } }, /hostname[^]*64/],
    [{ vars: { hostname: "0" } }, /hostname/],
    [{ vars: { net: "10.0.0.2/7" } }, /net[^]*10\.0\.0\.2\/7/],
    [{ vars: { ipv6Method: "static", ipv6Static: "2001:db8::2/4" } }, /2001:db8::2\/4/],
    [{ networks: Array.from({ length: 32 }, (_, index) => ({ name: `n${index}`, bridge: "b" })) }, /at most 31/],
    [{ restoreFrom: "latest" }, /`backupTo`/],
    [{ healthCheck: { port: 80, run: "true" } }, /healthCheck: expected true, false/],
    [{ healthCheck: { port: 65536 } }, /healthCheck\.port: expected a port/],
    [{ app: "debian", healthCheck: true }, /names no address/],
    [{ capture: { "a b": "true" } }, /capture\.a b: is no name/],
    [{ files: [{ path: "etc/a", content: "" }] }, /files\[0\]\.path: expected a file's absolute path/],
    [{ files: [{ path: "/a", content: "é".repeat(2 ** 19 + 1) }] }, /at most 1 MB/],
    [{ files: [{ path: "/a", content: "", mode: 644, owner: "-R me" }] }, /2 problems[^]*octal[^]*user:group/],
    [{ mounts: [{ path: "/a", volume: "local-lvm:8" }] }, /expected a volume's ID/],
    [{ mounts: [{ path: "/a", size: 1, options: ["noatime,ro=0"] }] }, /expected one of discard/],
    [{ mounts: [{ path: "/a", size: 1, owner: { uid: 1, gid: 1, hostUid: 2 } }] }, /no IDs of the node/],
    [{ idmap: [{ type: "uid", id: 5, hostId: 100_006 }] }, /uid 100006 would be both 5 and 6/],
    ...["\n", "\r", "\u2028"].map((end): [object, RegExp] => [{ lxc: [`lxc.cap.drop:${end}rootfs: x`] }, /one line/]),
    [{ lxc: ["#notes"] }, /expected a line such as/],
    [{ lxc: ["[snapshot]"] }, /expected a line such as/],
    [{ lxc: ["mp0: /srv,mp=/a"] }, /expected a line such as/],
    [{ lxc: ["lxc.rootfs.mount: /"] }, /root disk/],
    [{ lxc: ["lxc.idmap: u 0 0 1"] }, /use `idmap`/],
    [{ lxc: ["lxc.sysctl.net.ipv4.ip_forward: 1"] }, /Proxmox does not know/],
    [{ options: { memory: 512 } }, /options\.memory: has an argument: use `vars\.ram`/],
    [{ options: { mp3: "x" } }, /use `mounts`/],
    ...["delete", "unused0", "lock"].map((key): [object, RegExp] => [{ options: { [key]: "x" } }, /not for a program/]),
    ...["desc", "del", "root"].map((key): [object, RegExp] => [
      { options: { [key]: "x" } },
      /only the start of a name/,
    ]),
    [{ options: { "cmode=tty --delete": "mp0" } }, /is no name of an option/],
    [{ options: { cmode: "tty\nrootfs: x" } }, /options\.cmode/],
    [{ template: "local:vztmpl/../a.tar.zst" }, /template's file name/],
    [{ update: 1 }, /needs `app`/],
    [{ app: UNKNOWN }, /app: expected an app's slug/],
    [{ onFailure: "retry", swap: -1 }, /2 problems/],
  ];
  for (const [args, message] of refused) {
    it(`are refused for ${JSON.stringify(args).slice(0, 120)}`, async () => {
      const error = await errorOf(inputsOf("web", args));
      assert.match(error.message, message);
      assert.equal(error.code, 2);
    });
  }

  it("may be unknown at any depth", async () => {
    const networks = [{ name: "eth1", bridge: UNKNOWN, ip: UNKNOWN, gateway: UNKNOWN }];
    const inputs = await inputsOf("web", {
      vars: UNKNOWN,
      steps: [UNKNOWN],
      mounts: [{ path: UNKNOWN, size: 1 }],
      networks,
      startup: UNKNOWN,
      swap: UNKNOWN,
    });
    assert.deepEqual(
      [inputs.settings.cpu, inputs.steps, inputs.mounts, inputs.networks.eth1.ip],
      Array(4).fill(UNKNOWN),
    );
  });

  it("count as secrets where their name says so", async () => {
    const args = {
      app: "debian",
      env: { DB_PASSWORD: "x", PORT: "1", KEYBOARD: "de" },
      answers: { "API token": "x" },
      steps: [{ name: "a", run: "true", env: { API_KEY: "x" } }],
    };
    const paths = (await inputsOf("web", args)).__helper.secrets.map((path: string[]) => path.join("."));
    assert.deepEqual(paths, ["answers.API token", "env.DB_PASSWORD", "steps.1.env.API_KEY"]);
  });

  it("take customTimeouts as Pulumi spells them", async () => {
    assert.deepEqual(
      (await inputsOf("web", {}, { customTimeouts: { create: "1h30m", delete: "1.5s" } })).__helper.timeouts,
      { create: 5400, delete: 1.5 },
    );
    await assert.rejects(inputsOf("web", {}, { customTimeouts: { create: "soon" } }), { code: 2 });
  });
});
