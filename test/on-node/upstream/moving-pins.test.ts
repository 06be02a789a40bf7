import assert from "node:assert/strict";
import { daysAgo, fixtureFiles, type RepoFiles, useFakeGitHub } from "../../support/fake-github";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";
import { AUTUMN, folderWith, quickAs } from "../../support/sources";
import { HelperContainer } from "../../../provider";
import { createProject, failure } from "../../support/engine";

describe("a pin that moves under a container", () => {
  const sandbox = useFakeGitHub();
  const files = fixtureFiles("apps-misc");
  const folder = (more: RepoFiles) => ({ dir: folderWith(sandbox.root, { ...files, ...more }) });
  const ran = (ctid: number) => lab.inGuest(ctid, "cat /root/update-count").split("\n");
  beforeEach(lab.reset);

  it("leaves a dropped app its sizes, its features and the scripts that last ran, on another machine too", async () => {
    const commitWith = (more: RepoFiles) => sandbox.github.push("me/apps", "main", { ...files, ...more });
    const version = (name: string, declared: string) => commitWith(quickAs("old", "Old", name, declared));
    const program = (ref: string, update?: number) => () => ({
      ctid: new HelperContainer("box", { app: "old", source: { repo: "me/apps", ref }, update }).ctid,
    });
    sandbox.github.date = daysAgo(40);
    const project = await createProject({ program: program(version("first", "var_fuse=yes\nvar_tun=yes")) });
    const ctid = (await project.up()).outputs.ctid as number;
    const config = lab.configText(ctid);
    assert.match(config, /fuse=1[^]*size=2G[^]*dev\/net\/tun/);

    for (const commit of [version("never run", ""), commitWith({})]) {
      project.program = program(commit);
      assert.deepEqual((await project.up()).changes, { same: 2 });
    }
    sandbox.newCache();
    project.program = program(commitWith({}), 1);
    assert.match((await project.up()).text, /There is no app "old" .* stays as it is/);
    assert.deepEqual([ran(ctid), lab.configText(ctid)], [["first"], config]);

    lab.inGuest(ctid, "touch /root/fail-update");
    project.program = program(commitWith({}), 2);
    assert.match(await failure(project.up()), /exit code 7[^]*The pin me\/apps@\w{8} is 40 days old/);
  });

  it("names an old pin, and the command that moves it, when an installer fails", async () => {
    sandbox.github.date = daysAgo(31);
    sandbox.github.push("me/apps", "main", files);
    const source = { repo: "me/apps", ref: "main" };
    const project = await createProject({ program: () => void new HelperContainer("box", { app: "broken", source }) });
    assert.match(
      await failure(project.up()),
      /exit code 100[^]*is 31 days old .* To move it: npx helper-container pin$/m,
    );
  });

  it("follows a rename in place, under either slug", async () => {
    const resource = new Resource("backup");
    const { ctid } = await resource.up({ app: "pbs", source: folder(quickAs("pbs", "PBS", "old")) });
    const source = folder(quickAs("proxmox-backup-server", "Proxmox-Backup-Server", "new"));
    lab.clearLogs();
    await resource.up({ app: "pbs", source, update: 1 });
    assert.match(resource.text, /The script pbs is now proxmox-backup-server/);
    await resource.up({ app: "proxmox-backup-server", source, update: 2 });
    lab.inGuest(ctid, "update");
    assert.deepEqual([ran(ctid), lab.guests()], [["new", "new", "new"], [ctid]]);
    assert.deepEqual(lab.calls(/^pct (create|destroy|stop|shutdown)/), []);
  });

  it("follows alpine-store into store, which is the same app only on Alpine", async () => {
    lab.setTemplates(["alpine-3.24-default_20260101_amd64.tar.xz"]);
    const resource = new Resource("store");
    const twin = quickAs("alpine-store", "Alpine-Store", "old", "var_os=alpine\nvar_version=3.24\nvar_disk=1");
    const { ctid } = await resource.up({ app: "alpine-store", source: folder(twin) });
    lab.inGuest(ctid, "touch /etc/alpine-release");
    const source = { dir: folderWith(sandbox.root, AUTUMN.scripts), coreDir: folderWith(sandbox.root, AUTUMN.core) };
    await resource.up({ app: "alpine-store", source, update: 1 });
    assert.match((await errorOf(resource.up({ app: "store", source, update: 1 }))).message, /allowReplace/);
    await resource.up({ app: "store", source, vars: { os: "alpine" }, update: 2 });
    assert.equal(lab.inGuest(ctid, "cat /root/store"), "updated on Alpine\nupdated on Alpine");
    assert.deepEqual([lab.config(ctid).memory, /size=\w+/.exec(lab.config(ctid).rootfs)?.[0]], ["512", "size=1G"]);
  });
});
