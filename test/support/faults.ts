// Breaks one remote command of an operation, then checks that one more run puts everything right.
import assert from "node:assert/strict";
import * as lab from "./lab";
import { errorOf, FIXTURE_APPS, Resource, Run } from "./provider";

export type Fault = "fail" | "drop-before" | "drop-after" | "kill" | "power-cut";

interface Scenario {
  /** Brings the node to where the operation starts. */
  arrange(resource: Resource): Promise<unknown>;
  act(resource: Resource, run?: Run): Promise<unknown>;
  /** Of the node, once the operation has got to its end. */
  verify(resource: Resource): void;
  args?: object;
}

const counted = (name: string) => ({ name, run: `echo ${name} >>/root/ran` });
const DATA = { path: "/data", size: 1 };
const FIRST = {
  vars: { net: "192.0.2.10/24-192.0.2.10/24", tun: true, pw: "first-password" },
  mounts: [DATA],
  steps: [counted("a")],
};
const SECOND = {
  vars: { net: "192.0.2.11/24", ram: 2048, disk: 6, fuse: true, mtu: 1400, pw: "second-password" },
  mounts: [
    { ...DATA, size: 2 },
    { path: "/more", size: 1 },
  ],
  steps: [counted("a"), counted("b")],
};
const BROKEN = { app: "broken", source: FIXTURE_APPS, mounts: [DATA] };
const FIXED = { ...BROKEN, env: { FIXED: "1" } };
const REPLACED = { vars: { unprivileged: false }, mounts: [DATA], allowReplace: true };
const SAVED = { mounts: [DATA], steps: [counted("a")], backupTo: "local", restoreFrom: "latest" };
const QUICK = { app: "quick", source: FIXTURE_APPS };
const UPDATED = { ...QUICK, update: "now" };

const inside = (resource: Resource, script: string) => lab.inGuest(resource.ctid, script).replace(/\s+/g, " ");
const withFile = (args: object) => async (resource: Resource) => {
  await resource.up(args);
  inside(resource, "mkdir -p /data; echo precious | tee /root/file >/data/file");
};
const verifyRootFileKept = () => assert.deepEqual(Object.values(lab.onDisks("/root/file")), ["precious\n"]);
const up = (args: object) => ({ args, act: (resource: Resource, run?: Run) => resource.up(args, run) });

function verifyOne(resource: Resource, volumes: number): void {
  const { ctid } = resource;
  assert.deepEqual([lab.guests(), lab.volumes().length, lab.isRunning(ctid)], [[ctid], volumes, true]);
  assert.deepEqual([lab.config(ctid).lock, lab.pending(ctid), lab.snapshots(ctid)], [undefined, {}, []]);
  assert.doesNotMatch(lab.config(ctid).description, /stage=/);
  assert.equal(inside(resource, "ls -d /run/helper-container* 2>/dev/null; true"), "");
}

export const SCENARIOS: Record<string, Scenario> = {
  create: {
    ...up(FIRST),
    arrange: async () => {},
    verify(resource) {
      verifyOne(resource, 2);
      assert.equal(
        inside(
          resource,
          "cat /root/ran; ls /dev/net/tun; hostname -I | cut -d' ' -f1; grep -c '^root:\\$' /etc/shadow",
        ),
        "a /dev/net/tun 192.0.2.10 1",
      );
    },
  },
  update: {
    ...up(SECOND),
    arrange: withFile(FIRST),
    verify(resource) {
      verifyOne(resource, 3);
      verifyRootFileKept();
      const { memory, rootfs, mp0, net0 } = lab.config(resource.ctid);
      // After a growth that was cut off, only one more MiB makes Proxmox grow the file system.
      assert.match(
        [memory, rootfs, mp0, net0].join(" "),
        /^2048 .*size=(6G|6145M) .*size=(2G|2049M) .*ip=192\.0\.2\.11\/24/,
      );
      assert.equal(
        inside(
          resource,
          "cat /data/file /root/ran /sys/class/net/eth0/mtu; ls /dev/fuse /dev/net/tun 2>/dev/null; true",
        ),
        "precious a b 1400 /dev/fuse",
      );
      assert.equal(
        inside(resource, `perl -e '$h = (getpwnam "root")[1]; print crypt("second-password", $h) eq $h'`),
        "1",
      );
    },
  },
  delete: {
    arrange: (resource) => resource.up({ mounts: [DATA] }),
    act: (resource, run) => resource.destroy(run),
    verify: () => assert.deepEqual([lab.guests(), lab.volumes()], [[], []]),
  },
  "app update": {
    ...up(UPDATED),
    arrange: withFile(QUICK),
    verify(resource) {
      verifyOne(resource, 1);
      assert.equal(
        inside(resource, "cat /data/file /root/install-count /root/update-count"),
        "precious installed updated",
      );
    },
  },
  patch: {
    ...up({ patch: 1 }),
    async arrange(resource) {
      await withFile({})(resource);
      lab.offerUpgrades(["hostname"]);
    },
    verify(resource) {
      verifyOne(resource, 1);
      assert.match(
        inside(resource, "cat /data/file; dpkg --audit; dpkg-query -W hostname"),
        /^precious hostname \S+lab1$/,
      );
    },
  },
  "installer retry": {
    ...up(FIXED),
    async arrange(resource) {
      await errorOf(resource.up(BROKEN));
      inside(resource, "echo precious | tee /root/file >/data/file");
    },
    verify(resource) {
      verifyOne(resource, 3);
      verifyRootFileKept();
      assert.equal(inside(resource, "cat /data/file /root/install-count"), "precious attempt");
    },
  },
  "volume over files": {
    ...up({ mounts: [DATA] }),
    arrange: withFile({}),
    verify(resource) {
      verifyOne(resource, 2);
      verifyRootFileKept();
      assert.equal(inside(resource, "mountpoint -q /data && cat /data/file"), "precious");
    },
  },
  replace: {
    ...up(REPLACED),
    async arrange(resource) {
      await withFile({ mounts: [DATA] })(resource);
      lab.addBackupJob("own", [100]);
      lab.setFirewall(100, "rules");
    },
    verify(resource) {
      verifyOne(resource, 2);
      const { backupJobs, firewall } = lab.surroundingsOf(resource.ctid);
      assert.deepEqual([lab.config(100).unprivileged, backupJobs, firewall], [undefined, ["own"], "rules"]);
      assert.equal(inside(resource, "mountpoint -q /data && ls /data"), "lost+found");
    },
  },
  backup: {
    arrange: withFile(SAVED),
    act: (resource, run) => resource.destroy(run),
    verify() {
      assert.deepEqual([lab.guests(), lab.volumes()], [[], []]);
      lab.pct("restore", 900, lab.backups().at(-1)!.volid, "--storage", "local-lvm");
      verifyRootFileKept();
      lab.pct("destroy", 900);
    },
  },
  restore: {
    ...up(SAVED),
    async arrange(resource) {
      await withFile(SAVED)(resource);
      await resource.destroy();
    },
    verify(resource) {
      verifyOne(resource, 2);
      assert.equal(inside(resource, "cat /data/file /root/file /root/ran"), "precious precious a");
    },
  },
};

const LEFTOVERS = `ls -A /tmp; find /var/lib/helper-container -type f 2>/dev/null; find /etc/pve/nodes -name '*.tmp*'
for log in /var/log/helper-container/*/*/*/*.log; do flock -n "$log" true || echo "$log is locked"; done`;

/** What can change a container. A power cut counts these calls, where the other faults count remote commands. */
const PROXMOX_CALL = /^(pct|vzdump) /;

/** Does as the warnings say. No volume of a scenario is older than its power cut. */
function freeNamedVolumes({ text }: Resource): void {
  for (const [, volume] of text.matchAll(/is in no config.*pvesm free (\S+)/g)) lab.onNode(`pvesm free ${volume}`);
}

/** Runs the operation into the fault. */
async function breakOnce(scenario: Scenario, resource: Resource, nth: number, fault: Fault) {
  const run = new Run();
  const plan = fault === "power-cut" ? undefined : lab.failSession(nth, fault === "kill" ? "signal" : fault);
  if (!plan) lab.cutPower(PROXMOX_CALL, nth);
  // A killed provider sends nothing more, and Pulumi stores nothing of its call.
  const killer = fault === "kill" ? setInterval(() => plan!.wasReached() && run.host.close(), 2) : undefined;
  const outcome = await scenario.act(resource, run).catch((error: Error) => error);
  clearInterval(killer);
  run.host.close();
  const wasReached = plan ? plan.wasReached() : lab.restorePower();
  lab.clearFaults();
  return { outcome, wasReached };
}

/** False if the operation has fewer than `nth` remote commands. */
export async function survive(scenario: Scenario, nth: number, fault: Fault): Promise<boolean> {
  lab.reset();
  const resource = new Resource("web");
  await scenario.arrange(resource);
  const [stored, hadState] = [{ ...resource }, resource.state !== undefined];
  const { outcome, wasReached } = await breakOnce(scenario, resource, nth, fault);
  if (fault === "kill" && wasReached) Object.assign(resource, stored);
  else if (outcome instanceof Error) {
    assert.doesNotMatch(outcome.message, /This was not expected/);
    // Between the halves of a replacement, Pulumi holds the resource as pending.
    const isReplacing = hadState && "allowReplace" in (scenario.args ?? {});
    assert.ok(
      resource.state || isReplacing || lab.guests().length === 0,
      "a container exists that is not in the state",
    );
  } else scenario.verify(resource);

  await scenario.act(resource);
  if (fault === "power-cut") freeNamedVolumes(resource);
  scenario.verify(resource);
  if (scenario.args) {
    await resource.refresh();
    assert.equal(await resource.preview(scenario.args), "same", resource.text);
  }
  assert.equal(lab.onNode(LEFTOVERS), "");
  return wasReached;
}
