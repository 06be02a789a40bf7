import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS, Resource } from "../../support/provider";

const owner = { uid: 1000, gid: 1000 };
const inside = (script: string) => lab.inGuest(100, script).replaceAll("\n", " | ");
const onNode = (script: string) => lab.onNode(script).replaceAll("\n", " | ");
const AS_USER = "setpriv --reuid 1000 --regid 1000 --clear-groups";
const steps = [{ name: "write", run: `${AS_USER} touch /photos/new` }];
const subIds = () => onNode("cat /etc/subuid /etc/subgid");
const STOCK = "root:100000:65536 | root:100000:65536";
/** /srv is on a file system whose mounts can have an ID map. /opt is not, as NFS is not. */
function folder(hostPath: string, ids = "1500:1600") {
  lab.onNode(`mkdir ${hostPath}; chown ${ids} ${hostPath}`);
  return { path: "/photos", hostPath };
}

describe("a bound folder's owner", () => {
  beforeEach(lab.reset);

  it("may write there through the mount's own map, and without one the error says why not", async () => {
    const bind = folder("/srv/photos");
    const web = new Resource("web");
    assert.match(
      (await errorOf(web.up({ mounts: [bind], steps }))).message,
      /root is uid 100000 to the node[^]*an `owner`/,
    );
    const args = { mounts: [{ ...bind, owner }], steps };
    await web.up(args);
    assert.equal(onNode("stat -c %u:%g /srv/photos /srv/photos/new"), "1500:1600 | 1500:1600");
    assert.deepEqual([lab.rawLines(100), subIds()], [[], STOCK]);
    await web.refresh();
    assert.equal(await web.preview(args), "same", web.text);

    lab.pct("set", 100, "--mp0", "/srv/photos,mp=/photos");
    await web.refresh();
    await web.up(args);
    assert.equal(inside("stat -c %u:%g /photos"), "1000:1000");
    await web.up({ ...args, mounts: [bind] });
    assert.equal(lab.config(100).mp0, "/srv/photos,mp=/photos");
  });

  for (const [why, hostPath, version] of [
    ["node", "/srv/photos", "8"],
    ["file system", "/opt/photos", "9"],
  ] as const) {
    it(`gets the container's map where the ${why} has none for a mount, and no file inside is orphaned`, async () => {
      lab.setVersion(version);
      const web = new Resource("web");
      const data = { path: "/data", size: 1, owner };
      await web.up({ mounts: [data] });
      inside(
        `${AS_USER} touch /data/own; install -o 1000 -g 7 -m 4755 /bin/true /opt/tool; ln -s /etc/passwd /opt/link; chown -h 1000 /opt/link`,
      );
      const owners = () => inside("stat -c '%u:%g %a' /data /data/own /opt/tool /opt/link /etc/passwd");
      const before = owners();

      const args = { mounts: [data, { ...folder(hostPath), owner }], steps };
      assert.match((await errorOf(web.up({ ...args, allowRestart: false }))).message, /ID map must change/);
      await web.up(args);
      assert.match(web.text, /\/etc\/subuid and \/etc\/subgid[^]*Added root:1500:1 to \/etc\/subuid/);
      assert.deepEqual(
        [owners(), onNode(`stat -c %u:%g ${hostPath} ${hostPath}/new`)],
        [before, "1500:1600 | 1500:1600"],
      );
      assert.equal(subIds(), "root:100000:65536 | root:1500:1 | root:100000:65536 | root:1600:1");
      await web.refresh();
      assert.equal(await web.preview(args), "same", web.text);

      await web.up({ mounts: [data], steps });
      assert.deepEqual([owners(), lab.rawLines(100)], [before, []]);
    });
  }

  it("is refused where it cannot be, before anything stops", async () => {
    const web = new Resource("web");
    const other = { ...folder("/srv/other", "101000:101000"), path: "/other" };
    await web.up({ mounts: [other] });
    for (const [mount, message] of [
      [
        { ...folder("/opt/photos"), owner },
        /\/srv\/other, which is bound at \/other, would belong to nobody[^]*uid 101000 to 1500/,
      ],
      [{ ...folder("/opt/roots", "0:0"), owner }, /to map root for the whole container/],
      [{ ...folder("/srv/taken", "100033:100033"), owner }, /uid 100033 would be both 33 and 1000/],
    ] as const)
      assert.match((await errorOf(web.up({ mounts: [other, mount] }))).message, message);
    assert.deepEqual(
      [lab.calls(/^pct (shutdown|reboot)/), subIds(), onNode("stat -c %u /srv/other")],
      [[], STOCK, "101000"],
    );
    const privileged = { vars: { unprivileged: false }, mounts: [{ path: "/photos", hostPath: "/opt/photos", owner }] };
    assert.match((await errorOf(new Resource("other").up(privileged))).message, /privileged container sees it so/);
  });
});

describe("idmap", () => {
  beforeEach(lab.reset);
  const idmap = [
    { type: "gid" as const, id: 42, hostId: 2042 },
    { type: "uid" as const, id: 1000, hostId: 1500, count: 2 },
  ];
  const shadow = () => inside("stat -c %g /etc/shadow");

  it("covers the template's files too, also on a rebuilt root disk, and is read back as drift", async () => {
    lab.onNode("printf root:1000:600 >>/etc/subuid");
    const app = new Resource("app");
    const args = { app: "broken", source: FIXTURE_APPS, idmap };
    await errorOf(app.up(args));
    assert.deepEqual([shadow(), subIds()], ["42", "root:100000:65536 | root:1000:600root:100000:65536 | root:2042:1"]);
    const fixed = { ...args, env: { FIXED: "1" } };
    await app.up(fixed);
    assert.deepEqual(
      [shadow(), lab.volumes().length, inside("grep -c ' 1500  *2$' /proc/self/uid_map")],
      ["42", 2, "1"],
    );

    await app.preview({ ...fixed, idmap: [{ ...idmap[1], hostId: 3000 }] });
    assert.match(app.text, /\[restart\]: `idmap` .*root:3000:2 in \/etc\/subuid/);
    const chained = [idmap[0], { type: "uid" as const, id: 2000, hostId: 1500 }];
    assert.match((await errorOf(app.up({ ...fixed, idmap: chained }))).message, /in one `pulumi up`, and put it back/);
    await app.up(fixed);
    lab.onNode("sed -i /^lxc.idmap/d /etc/pve/lxc/100.conf");
    await app.refresh();
    await app.up(fixed);
    assert.equal(shadow(), "42");
  });

  it("leaves the owners and the map as they were where a disk cannot be changed", async () => {
    const web = new Resource("web");
    const data = { path: "/data", size: 1 };
    await web.up({ mounts: [data] });
    inside("touch /data/own; chown 1000 /data/own");
    const chattr = (flag: string) => lab.onNode(`chattr ${flag} /proc/$(lxc-info -Hpn 100)/root/data/own`);
    chattr("+i");
    const { message } = await errorOf(web.up({ mounts: [data], idmap })).finally(() => chattr("-i"));
    assert.match(message, /cannot change the owner of .*own: Operation not permitted/);
    assert.deepEqual([shadow(), lab.rawLines(100), lab.config(100).lock], ["42", [], undefined]);
  });
});
