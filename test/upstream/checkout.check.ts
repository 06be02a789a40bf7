// Upstream's real scripts in the lab. Started by `npm run check:upstream`.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { HelperContainer } from "../../provider";
import { type App, bundledCatalog, localCatalog } from "../../provider/catalog";
import { BUNDLED_PIN } from "../../provider/catalog/bundled/bundled";
import type { FolderSource } from "../../provider/catalog/sources/source";
import { contentHash, folderTree } from "../../provider/catalog/sources/tree";
import { hostNeeds } from "../../provider/install";
import type { ContainerSpec } from "../../provider/model";
import { createOptions } from "../../provider/plan";
import { resolveLayers } from "../../provider/settings";
import { createProject } from "../support/engine";
import { useFakeGitHub } from "../support/fake-github";
import * as lab from "../support/lab";
import { errorOf, Resource } from "../support/provider";

/** The apps that need nothing but Debian's repository, which is all that the lab has. */
const DEBIAN_ONLY: Record<string, { service: string; answers?: Record<string, string> }> = {
  debian: { service: "ssh" },
  "apt-cacher-ng": { service: "apt-cacher-ng" },
  ddclient: { service: "ddclient" },
  smokeping: { service: "smokeping" },
  squid: { service: "squid" },
  transmission: { service: "transmission-daemon" },
  unbound: { service: "unbound" },
  valkey: { service: "valkey-server", answers: { "Enable TLS": "y", "TLS-only mode": "n" } },
  mariadb: { service: "mariadb", answers: { PhpMyAdmin: "n" } },
};

const source: FolderSource = JSON.parse(process.env.UPSTREAM_SOURCE!);
const projectDir = process.env.LAB_DIR!;
const catalog = localCatalog(source, projectDir);
const tree = folderTree(source.dir);
const apps = catalog.list();
const has = (slug: string) => apps.some((app) => app.slug === slug);
// The development repository has few of them, and its `debian` is a test bed that builds software from the internet.
const toInstall = Object.keys(DEBIAN_ONLY).every(has) ? Object.keys(DEBIAN_ONLY) : ["valkey"];

/** Has the lab's pct create the app's container, and compares what it stored. */
function plan(app: App, ctid: number, os?: string): void {
  const { settings, warnings } = resolveLayers({ name: app.slug, app, vars: { os }, env: {}, projectDir });
  assert.deepEqual(warnings, [], app.slug);
  const mounts = Object.fromEntries((hostNeeds(app.slug).mounts ?? []).map(({ path, ...mount }) => [path, mount]));
  const options = createOptions({ settings, mounts, onBoot: true } as ContainerSpec, { storage: "local-lvm" });
  lab.pct(
    "create",
    ctid,
    `local:vztmpl/${lab.TEMPLATE}`,
    ...Object.entries(options).map(([key, value]) => `--${key}=${value}`),
  );

  const { cpu, ram, disk, unprivileged = true } = os ? app.byOs![os]! : app.declared;
  const stored = lab.config(ctid);
  assert.deepEqual(
    [app.slug, stored.cores, stored.memory, /size=(\d+)G/.exec(stored.rootfs!)?.[1], stored.unprivileged === "1"],
    [app.slug, String(cpu), String(ram), String(disk), unprivileged],
  );
}

describe(`upstream at ${source.dir}`, () => {
  beforeEach(lab.reset);

  it(`parses all ${apps.length + catalog.unavailable().length} headers`, () => {
    for (const { slug, declared } of apps) {
      const missing = (["cpu", "ram", "disk", "os", "version"] as const).filter((key) => declared[key] === undefined);
      assert.deepEqual(missing, [], slug);
    }
    // A header that was not understood must not pass as a retired script.
    for (const { slug, reason } of catalog.unavailable()) {
      if (reason === "retired") assert.doesNotMatch(tree.read(`ct/${slug}.sh`)!, /^\s*build_container/m, slug);
    }
  });

  it(`plans all ${apps.length} apps into a pct create that the lab accepts`, () => {
    const variants = apps.flatMap((app) => [undefined, ...Object.keys(app.byOs ?? {})].map((os) => ({ app, os })));
    for (const [index, { app, os }] of variants.entries()) {
      if (index % 20 === 19) lab.reset();
      plan(app, 100 + index, os);
    }
  });

  for (const slug of toInstall) {
    const { service, answers } = DEBIAN_ONLY[slug]!;
    it(`installs and updates ${slug}, and ${service} is active`, async () => {
      const resource = new Resource(slug);
      const args = { app: slug, source, answers };
      const { ctid } = await resource.up(args);
      assert.equal(lab.inGuest(ctid, `systemctl is-active ${service} || true`), "active");
      if (slug === "unbound") assert.doesNotMatch(resource.text, /did not answer/);
      await resource.up({ ...args, update: 1 });
      assert.match(lab.onNode("cat /var/log/helper-container/*/*/*/install.log"), /updater of[^]*\[OK\] Updated/);
      assert.equal(lab.inGuest(ctid, `systemctl is-active ${service} || true`), "active");
    });
  }

  const DATA_FOLDERS: Record<string, { path: string; write: string; read: string }> = {
    "apt-cacher-ng": {
      path: "/var/cache/apt-cacher-ng",
      write: `curl -fsS -x localhost:3142 http://${lab.GATEWAY}/Packages >/dev/null`,
      read: "find /var/cache/apt-cacher-ng -name Packages -printf kept",
    },
    mariadb: {
      path: "/var/lib/mysql",
      write: `mariadb -e "create database own; create table own.t select 'kept' as text"`,
      read: `mariadb -Ne "select text from own.t"`,
    },
  };
  for (const [slug, { path, write, read }] of Object.entries(DATA_FOLDERS)) {
    if (!toInstall.includes(slug)) continue;
    it(`keeps the data of ${slug} on a volume at ${path}, through its updater and a restart`, async () => {
      const resource = new Resource(slug);
      const args = { app: slug, source, answers: DEBIAN_ONLY[slug]!.answers, mounts: [{ path, size: 1 }] };
      const { ctid } = await resource.up(args);
      await lab.eventually(() => lab.inGuest(ctid, `${write} && echo written`));
      await resource.up({ ...args, update: 1, vars: { fuse: true } });
      assert.equal(await lab.eventually(() => lab.inGuest(ctid, read)), "kept");
      await resource.up({ ...args, update: 1, vars: { fuse: true }, mounts: [] });
      assert.equal(lab.inGuest(ctid, `find ${path} -name Packages -o -name own`), "");
    });
  }

  it("refuses valkey without an answer, installs it with one, and does not take 'not installed' for an update", async () => {
    const [resource, args] = [new Resource("valkey"), { app: "valkey", source }];
    assert.match((await errorOf(resource.up(args))).message, /exit code 254[^]*"Enable TLS for Valkey": "\.\.\."/);
    const answers = { "Enable TLS for Valkey": "n" };
    const { ctid } = await resource.up({ ...args, answers });
    lab.inGuest(ctid, "rm /lib/systemd/system/valkey-server.service");
    assert.match(
      (await errorOf(resource.up({ ...args, answers, update: 1 }))).message,
      /No Valkey installation found/i,
    );
  });

  if (has("apt-cacher-ng")) {
    it("brings up apt-cacher-ng with Pulumi from .vars files, and its url answers", async () => {
      const project = await createProject({
        files: {
          "default.vars": "var_cpu=1\nvar_ram=768\nvar_disk=5\nvar_tags=lab # mine\nvar_timezone= # the node's\n",
          "defaults/apt-cacher-ng.vars": "var_ram=1536\n",
        },
        program: () => {
          const { ctid, url } = new HelperContainer("cache", { app: "apt-cacher-ng", source });
          return { ctid, url };
        },
      });
      const { ctid, url } = (await project.up()).outputs as { ctid: number; url: string };
      const { memory, rootfs, tags } = lab.config(ctid);
      assert.deepEqual(
        [memory, /size=\w+/.exec(rootfs!)?.[0], tags],
        ["1536", "size=10G", "caching;community-script;lab"],
      );
      assert.equal((await fetch(url)).status, 200);
      assert.deepEqual((await project.up()).changes, { same: 2 });
      await project.destroy();
      assert.deepEqual([lab.guests(), lab.volumes()], [[], []]);
    });
  }

  if (contentHash(tree) === BUNDLED_PIN.hash && existsSync(join(source.dir, ".git"))) {
    describe("as the bundled pin", () => {
      const sandbox = useFakeGitHub();

      it("gives the bundled facts", () => assert.deepEqual(apps, bundledCatalog().list()));

      it("installs an app with no source, from git's archive of the commit on a local server", async () => {
        const git = ["-C", source.dir, "archive", "--format=tar.gz", "--prefix=top/", "HEAD"];
        sandbox.github.publish(BUNDLED_PIN.repo, BUNDLED_PIN.commit, execFileSync("git", git, { maxBuffer: 2 ** 28 }));
        const { ctid } = await new Resource("plain").up({ app: "debian" });
        assert.match(lab.inGuest(ctid, "cat /etc/profile.d/00_lxc-details.sh"), /Debian LXC Container/);
        assert.equal(sandbox.github.downloads, 1);
      });
    });
  }
});
