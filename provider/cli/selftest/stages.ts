// Each stage changes the program, runs the real engine, and then asks the node itself.
import assert from "node:assert/strict";
import { NO_SNAPSHOT } from "../../plan";
import { commands, parseVolume, type ConfigValues } from "../../proxmox";
import { command } from "../../ssh";
import { APP, APP_FAILURE } from "./app";
import { BOUND_FILE, type Host, type OwnContainer } from "./host";
import type { Options } from "./options";
import { randomSecret, type Project } from "./project";

export interface Stage {
  title: string;
  /** The later stages do not build on it, so they run even if it fails. */
  standsAlone?: true;
  /** Gives the reason if this node cannot show what the stage is about. */
  run(project: Project): Promise<string | void>;
}

const VOLUME = { path: "/srv/check", size: 1 };
const BOUND_PATH = "/srv/bound";
/** Every node has it. */
const DEVICE = "/dev/net/tun";
/** So that the job never runs. */
const FAR_AWAY = "2099-01-01 03:00";
const NO_BACKUP_STORAGE = "`local` takes no backups; name a storage with --backup-storage";

/** The output of an `up` that must fail with this exit code. Any other failure is passed on. */
async function failsWith(code: number, up: Promise<unknown>): Promise<string> {
  const error = await up.then(
    () => assert.fail(`It should have failed with exit code ${code}.`),
    (thrown: Error) => thrown,
  );
  if (!new RegExp(`exit code ${code}\\b`).test(error.message)) throw error;
  return error.message;
}

export function stagesOn(host: Host, options: Options): Stage[] {
  const vars = { ...options.vars, containerStorage: host.storage, templateStorage: host.templateStorage };
  const first = { node: host.facts.node, onBoot: false, vars };
  const count = { name: "count", run: "echo ran >>/root/runs" };
  const bind = { path: BOUND_PATH, hostPath: host.boundFolder, readOnly: true };

  let hasSnapshots = false;

  const container = async (): Promise<OwnContainer> =>
    (await host.container()) ?? assert.fail("The container is not on the node.");
  const config = async (): Promise<ConfigValues> => (await container()).config.values;
  const inside = async (script: string): Promise<string> =>
    host.run(command(...commands.execArgv((await container()).ctid, "sh", "-c", script)));
  const hasRestarted = async (): Promise<boolean> =>
    (await inside("test -e /run/same-boot || echo yes; touch /run/same-boot")) === "yes";
  const gibOf = async (path: string): Promise<number> =>
    Number(await inside(`df --output=size -k ${path} | tail -n 1`)) / 1024 ** 2;
  async function destroy(project: Project): Promise<void> {
    await project.stack.destroy({ color: "never" });
    assert.equal(await host.container(), undefined);
    assert.deepEqual((await host.additions()).volumes, []);
  }

  return [
    {
      title: "create, with a step",
      async run(project) {
        const ip = await project.up({ ...first, steps: [count] });
        assert.equal(await inside("cat /root/runs; touch /run/same-boot"), "ran");
        assert.ok((await inside("hostname -I")).split(" ").includes(ip), `It lacks the address ${ip}.`);
      },
    },
    {
      title: "change nothing",
      standsAlone: true,
      async run({ stack }) {
        await stack.refresh({ expectNoChanges: true, color: "never" });
        await stack.up({ expectNoChanges: true, color: "never" });
      },
    },
    {
      title: "change memory, tags and password in place",
      async run(project) {
        const shadow = "grep ^root: /etc/shadow | cksum";
        const before = await inside(shadow);
        await project.up({ vars: { ram: 384, tags: ["check"], pw: randomSecret() } });
        const { memory, tags } = await config();
        assert.deepEqual({ memory, tags }, { memory: "384", tags: "check" });
        assert.notEqual(await inside(shadow), before, "The password is as before.");
        assert.equal(await hasRestarted(), false, "It was restarted.");
      },
    },
    {
      title: "change the DNS search domain, with a restart",
      standsAlone: true,
      async run(project) {
        const { net0 } = await config();
        await project.up({ vars: { searchdomain: "check.invalid" } });
        assert.equal(await hasRestarted(), true, "It was not restarted.");
        assert.equal(await inside("sed -n 's/^search //p' /etc/resolv.conf"), "check.invalid");
        assert.equal((await config()).net0, net0);
      },
    },
    {
      title: "start with a device",
      standsAlone: true,
      async run(project) {
        await project.up({ devices: [{ path: DEVICE }], started: false });
        await project.up({ started: true });
        await inside(`test -c ${DEVICE}`);
      },
    },
    {
      title: "patch its packages",
      standsAlone: true,
      async run(project) {
        const versions = (): Promise<string> => inside("dpkg-query --show | cksum");
        const before = await versions();
        await project.up({ patch: 1 });
        assert.equal(await inside("apt-get --simulate upgrade | sed -n 's/^Inst //p'"), "");
        assert.deepEqual((await container()).config.snapshots, []);
        if ((await versions()) === before) return "no package had a newer version";
      },
    },
    {
      title: "join a backup job that Proxmox lists, and leave it",
      standsAlone: true,
      async run(project) {
        if (host.backupStorage === undefined) return NO_BACKUP_STORAGE;
        await project.up({ backupTo: host.backupStorage, backupSchedule: { at: FAR_AWAY } });
        assert.deepEqual(await host.schedulesOf((await container()).ctid), [FAR_AWAY]);
        await project.up({ backupTo: undefined, backupSchedule: undefined });
        assert.deepEqual(await host.schedulesOf((await container()).ctid), []);
      },
    },
    {
      title: "add a volume, and bind a folder read-only",
      async run(project) {
        await host.makeBoundFolder();
        await project.up({ mounts: [VOLUME, bind] });
        await inside(`cd ${VOLUME.path} && mountpoint . && echo data >file && chown -R nobody .`);
        assert.equal(await inside(`cat ${BOUND_PATH}/${BOUND_FILE}`), "hello");
        assert.match(await inside(`grep ' ${BOUND_PATH} ' /proc/mounts`), / ro[, ]/);
      },
    },
    {
      title: "grow the root disk and the volume, as df sees them",
      standsAlone: true,
      async run(project) {
        await project.up({ vars: { disk: 3 }, mounts: [{ ...VOLUME, size: 2 }, bind] });
        const sizes = [await gibOf("/"), await gibOf(VOLUME.path)];
        assert.deepEqual(sizes.map(Math.round), [3, 2], `df has ${sizes.join(" and ")} GiB, not about 3 and 2.`);
      },
    },
    {
      title: "find a change made by hand, and undo it",
      standsAlone: true,
      async run(project) {
        await host.change(({ ctid }) => commands.set(ctid, { memory: "320" }));
        await project.stack.refresh({ color: "never" });
        assert.match((await project.stack.preview({ diff: true, color: "never" })).stdout, /ram\s*: 320 => 384/);
        await project.up({});
        assert.equal((await config()).memory, "384");
      },
    },
    {
      title: "fail in a step, and resume",
      async run(project) {
        const steps = [count, { name: "fail once", run: "test -e /root/mended || exit 7\necho resumed >>/root/runs" }];
        await failsWith(7, project.up({ steps, backupTo: host.backupStorage }));
        await inside("touch /root/mended");
        await project.up({});
        assert.equal(await inside("cat /root/runs"), "ran\nresumed");
      },
    },
    {
      title: "back up, destroy, and restore",
      standsAlone: true,
      async run(project) {
        if (host.backupStorage === undefined) return NO_BACKUP_STORAGE;
        await destroy(project);
        assert.equal((await host.backups()).length, 1, "The storage does not list one backup of it.");
        await project.up({ restoreFrom: "latest" });
        const files = `/root/runs ${VOLUME.path}/file ${BOUND_PATH}/${BOUND_FILE}`;
        assert.equal(await inside(`cat ${files}`), "ran\nresumed\ndata\nhello");
      },
    },
    {
      title: "destroy, and leave the bound folder as it is",
      async run(project) {
        if (await host.container()) await project.up({ backupTo: undefined, restoreFrom: undefined });
        await destroy(project);
        assert.equal(await host.run(`ls -A ${host.boundFolder}`), BOUND_FILE);
      },
    },
    {
      title: "fail in an app's installer, and retry on a fresh root disk",
      async run(project) {
        project.args = { ...first, app: APP, source: { dir: project.appFolder }, mounts: [VOLUME] };
        await failsWith(APP_FAILURE, project.up({ env: { FAIL: "1" } }));
        await inside(`echo data >${VOLUME.path}/file`);
        const old = parseVolume((await config()).rootfs).id;
        await project.up({ env: undefined });
        assert.equal(await inside(`cat /root/history ${VOLUME.path}/file`), "installed\ndata");
        assert.equal((await config()).unused0, old, "The old root disk is not kept as unused0.");
      },
    },
    {
      title: "update the app behind a snapshot",
      standsAlone: true,
      async run(project) {
        const snapshots = async (): Promise<number> => (await container()).config.snapshots.length;
        const output = await failsWith(APP_FAILURE, project.up({ update: 1, env: { FAIL: "1" } }));
        hasSnapshots = !output.includes(NO_SNAPSHOT);
        assert.equal(await snapshots(), hasSnapshots ? 1 : 0, "The snapshot was not kept after the failure.");
        await project.up({ env: undefined });
        assert.deepEqual([await inside("cat /root/history"), await snapshots()], ["installed\nupdated", 0]);
        if (!hasSnapshots) return `the updater ran, but ${host.storage} has no snapshots`;
      },
    },
    {
      title: "roll a failed update back",
      standsAlone: true,
      async run(project) {
        if (!hasSnapshots) return "there is no snapshot to go back to";
        const tries = await inside("cat /root/tries");
        await failsWith(APP_FAILURE, project.up({ update: 2, env: { FAIL: "1" }, onUpdateFailure: "rollback" }));
        assert.equal(await inside(`cat /root/tries ${VOLUME.path}/file`), `${tries}\ndata`);
        assert.deepEqual((await container()).config.snapshots, []);
      },
    },
    { title: "destroy, with the old root disk", run: destroy },
  ];
}
