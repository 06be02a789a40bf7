import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { Resource } from "../../support/provider";

/** As `setfacl -m u:1000:rw` and `setcap cap_net_raw=ep` write them. */
const ACL = "0200000001000600ffffffff02000600e803000004000400ffffffff10000600ffffffff20000400ffffffff";
const CAPABILITIES = "0100000200200000000000000000000000000000";
const [SET, GET] = process.arch === "arm64" ? [5, 8] : [188, 191];

it("keeps ACLs and capabilities through a new ID map, also on a read-only volume", async () => {
  lab.reset();
  const attributes = Object.entries({ "system.posix_acl_access": ACL, "security.capability": CAPABILITIES });
  const perl = (name: string, code: string) =>
    lab.inGuest(100, `perl -e '($f, $n) = ("/data/file", "${name}"); ${code}'`);
  const web = new Resource("web");
  await web.up({ mounts: [{ path: "/data", size: 1 }] });
  lab.inGuest(100, "touch /data/file && chown 1000 /data/file");
  for (const [name, hex] of attributes)
    perl(name, `$v = pack "H*", "${hex}"; syscall(${SET}, $f, $n, $v, length $v, 0) == 0 or die $!`);

  const mounts = [{ path: "/data", size: 1, readOnly: true }];
  await web.up({ mounts });
  await web.up({ mounts, idmap: [{ type: "uid", id: 1000, hostId: 1500 }] });
  assert.equal(lab.inGuest(100, "stat -c %u /data/file; test -w /data || echo read-only"), "1000\nread-only");
  for (const [name, hex] of attributes)
    assert.equal(perl(name, `$v = "x" x 99; print unpack "H*", substr $v, 0, syscall(${GET}, $f, $n, $v, 99)`), hex);
});
