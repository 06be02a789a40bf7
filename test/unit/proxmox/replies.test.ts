import assert from "node:assert/strict";
import { chooseStorage, formatProperties, newestTemplate, parseConfig, parseVolume } from "../../../provider/proxmox";

describe("reading Proxmox", () => {
  it("reads a config with notes, raw lines, pending changes and snapshots", () => {
    const text =
      "#a%3A caf%C3%A9\nmemory: 512\nmp0: /srv,mp=/a\nlxc.cap.drop:\nlxc.x = y\n\n[pve:pending]\ndelete: !mp0\ncores: 2\n\n[s1]\n#theirs\nmemory: 1\nsnaptime: 7";
    assert.deepEqual(parseConfig(text.split("\n")), {
      description: "a: café",
      current: { memory: "512", mp0: "/srv,mp=/a" },
      values: { memory: "512", cores: "2" },
      pending: ["cores", "mp0"],
      raw: [
        ["lxc.cap.drop", ""],
        ["lxc.x", "y"],
      ],
      snapshots: ["s1"],
      snapshotConfigs: { s1: { values: { memory: "1", snaptime: "7" }, raw: [] } },
    });
  });

  it("reads sizes in GiB", () => {
    const sizes = ["a:vm-1,size=1536M", "size=1T,volume=a:vm-1", "a:0.5,mp=/x", "/srv,mp=/x"].map(
      (text) => parseVolume(text).sizeGib,
    );
    assert.deepEqual(sizes, [1.5, 1024, 0.5, undefined]);
  });

  it("lets no value add an option", () => {
    for (const value of ["a,b=1", "a\nb: 1"]) assert.throws(() => formatProperties({ name: value }), RangeError);
    assert.equal(formatProperties({ volume: "/a=b", mp: "/c" }, "volume"), "volume=/a=b,mp=/c");
  });

  it("picks the newest template by number, for the node's architecture", () => {
    const names = ["12.7-1_amd64", "12.12-1_amd64", "12.13-1_arm64"].map(
      (build) => `debian-12-standard_${build}.tar.zst`,
    );
    const others = ["debian-12-turnkey-core_18.1-1_amd64.tar.gz", "alpine-3.24-default_20260714_amd64.tar.xz"];
    const pick = (os: string, version: string) =>
      newestTemplate([...names, ...others], { os, version, architecture: "amd64" });
    assert.deepEqual(
      [pick("debian", "12"), pick("alpine", "3.24"), pick("alpine", "3.2")],
      [names[1], others[1], undefined],
    );
  });

  for (const [os, version, name] of [
    ["archlinux", "base", "archlinux-base_20260420-1_amd64.tar.zst"],
    ["gentoo", "current", "gentoo-current-openrc_20250508_amd64.tar.xz"],
    ["centos", "9", "centos-9-stream-default_20240828_amd64.tar.xz"],
  ]) {
    it(`knows ${name}`, () => assert.equal(newestTemplate([name], { os, version, architecture: "amd64" }), name));
  }

  for (const [type, code] of Object.entries({ iscsidirect: 212, cephfs: 219, pbs: 224, dir: 213 })) {
    it(`refuses a ${type} storage without container volumes with ${code}`, () => {
      const facts: any = {
        node: "pve",
        storages: [{ name: "s", type, content: ["backup"], active: true, freeBytes: 1 }],
      };
      assert.throws(() => chooseStorage(facts, "rootdir", "s"), { code });
    });
  }
});
