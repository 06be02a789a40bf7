// What can happen to the world, as fast-check's commands.
import fc from "fast-check";
import { markerIn } from "../../provider/model";
import type { BackupJob } from "../../provider/proxmox";
import { DEVICES, disksOf, NODES, type Container } from "./cluster";
import { WAYS, type Fault } from "./driver";
import { anyEdit, edited, firstEdits, riskyEdit, type Edit } from "./program";
import { unpackTemplate } from "./software";
import { isOwnersJob, volumesNamedBy, type Resource, type World } from "./world";

export type Command = fc.AsyncCommand<object, World>;
type Deploy = { who: number; refresh: boolean; fault?: Fault };

function command(text: string, run: (world: World) => unknown): Command {
  return {
    check: () => true,
    toString: () => text,
    async run(_, world) {
      world.log.push(text);
      await run(world);
      world.writeEverywhere();
    },
  };
}

/** A change of the program, and the `pulumi up` after it. */
function change(what: string, deploy: Deploy, edit: (resource: Resource, world: World) => unknown): Command {
  const { who, refresh, fault } = deploy;
  const text = `${"ab"[who]}: ${what}, up${refresh ? " --refresh" : ""}${fault ? ` (${fault.way} at ${fault.at})` : ""}`;
  return command(text, (world) => {
    const resource = world.resources[who];
    edit(resource, world);
    return world.up(resource, deploy);
  });
}

function apply(resource: Resource, edits: Edit[]): void {
  resource.versions.push(edits.reduce(edited, resource.versions.at(-1)!));
  resource.isDeclared = true;
}

const editing = (deploy: Deploy, edits: Edit[]) =>
  change(`edit ${JSON.stringify(edits)}`, deploy, (resource) => apply(resource, edits));

const reverting = (deploy: Deploy) =>
  change("revert", deploy, (resource) => {
    if (resource.isDeclared && resource.versions.length > 1) resource.versions.push(resource.versions.at(-2)!);
    resource.isDeclared = true;
  });

/** Names the first resource's data volume as a mount's `volume`: in its place, or in the other resource. */
const borrowing = (deploy: Deploy) =>
  change("borrow", deploy, (resource, world) => {
    const lender = world.containerOf(world.resources[0]);
    const volume =
      lender &&
      volumesNamedBy(lender).find(
        (id) =>
          id.includes("-disk-") &&
          ![disksOf(lender.values)[0].id, lender.values.unused255, lender.values.unused254].includes(id),
      );
    resource.expected.clear();
    if (volume) apply(resource, [[deploy.who === 0 ? "mounts./data" : "mounts./lent", { volume }]]);
  });

const inTurn = (...commands: Command[]): Command => ({
  check: () => true,
  toString: () => commands.join("; "),
  async run(model, world) {
    for (const one of commands) await one.run(model, world);
  },
});

const BY_HAND = 150;
const ADOPTION: Edit[] = [
  ["adopt", true],
  ["vars.ctid", BY_HAND],
];

const makingByHand = command("the owner makes a container", (world) => {
  const options = { rootfs: "local-lvm:4", hostname: "old", unprivileged: "1", net0: "name=eth0,bridge=vmbr0,ip=dhcp" };
  const container = world.cluster.create(BY_HAND, NODES[0], { ...options, description: "The owner's notes" });
  unpackTemplate(world.cluster, container, "debian-12");
  world.cluster.start(container);
  world.write(container, "/root");
});

const UNDER_SANOID: Edit[] = [
  ["vars.containerStorage", "tank"],
  ["app", "moody"],
  ["onUpdateFailure", "rollback"],
];
const installingSanoid = command("the owner installs sanoid", ({ cluster }) => (cluster.hasSanoid = true));

const renaming = (deploy: Deploy) =>
  change("rename", deploy, (resource) => {
    resource.formerNames.push(resource.name);
    resource.name += "x";
  });

const removing = (deploy: Deploy) => change("remove", deploy, (resource) => (resource.isDeclared = false));

type Deed = (
  world: World,
  container: Container,
  resource: Resource,
) => [script: string, act: () => unknown] | undefined | false;

/** An owner knows better than to free or move what another container has. */
const isAlone = (world: World, container: Container) =>
  volumesNamedBy(container).every(
    (id) => !world.isShared(container, id) && !world.lent.has(world.cluster.volumes.get(`${container.node} ${id}`)!),
  );

/** Stops the container for something, and starts it again if it ran. */
function whileStopped(
  world: World,
  container: Container,
  script: string,
  act: () => void,
  node = container.node,
): [string, () => void] {
  const { id, pid } = container;
  const start =
    pid === undefined ? "" : `; ${node === container.node ? "" : `ssh -o BatchMode=yes ${node} `}pct start ${id}`;
  return [
    `pct stop ${id}; ${script}${start}`,
    () => {
      world.cluster.stop(container);
      try {
        act();
      } finally {
        const now = world.cluster.containers.get(id)!;
        if (pid !== undefined) world.cluster.start(now);
      }
    },
  ];
}

/** Changes the job that the container has from its `backupSchedule`. */
function onJob(
  { cluster }: World,
  ctid: number,
  verb: string,
  options: string,
  change: (job: BackupJob) => Partial<BackupJob>,
): ReturnType<Deed> {
  const job = cluster.jobsOf(ctid).find(({ id }) => !isOwnersJob(id));
  return (
    job && [
      `pvesh ${verb} /cluster/backup/${job.id} ${options}`,
      () => cluster.changeJobs((one) => one === job && change(job)),
    ]
  );
}

const DEEDS: Record<string, Deed> = {
  snapshot({ cluster }, container) {
    // A disk from before the installer began looks like one whose record was deleted, and no installer runs on that.
    if (markerIn(container.notes)?.app && !cluster.system(container).record.app) return false;
    const name = `mine${Object.keys(container.snapshots).length}`;
    return [`pct snapshot ${container.id} ${name}`, () => cluster.takeSnapshot(container, name)];
  },
  "roll back"(world, container, resource) {
    const name = Object.keys(container.snapshots).at(-1);
    resource.expected.clear();
    return (
      name !== undefined &&
      isAlone(world, container) &&
      whileStopped(world, container, `pct rollback ${container.id} ${name}`, () =>
        world.cluster.rollBack(container, name),
      )
    );
  },
  "back up": ({ cluster }, container) => [
    `sleep 1; vzdump ${container.id} --storage nas; sleep 1`,
    () => cluster.backUp(container, ""),
  ],
  restore(world, container, resource) {
    const { cluster } = world;
    const { id, node, notes, values } = container;
    const backup = cluster.backups.find(({ vmid }) => vmid === id);
    if (
      !backup ||
      markerIn(backup.notes)?.token !== markerIn(notes)?.token ||
      values.protection ||
      !isAlone(world, container)
    )
      return false;
    resource.expected.clear();
    const newest = `$(pvesm list nas --vmid ${id} | cut -d ' ' -f 1 | sort | grep lxc | tail -n 1)`;
    return whileStopped(world, container, `pct restore ${id} ${newest} --force 1 --storage local-lvm`, () => {
      const restored = cluster.create(id, node, { storage: "local-lvm" }, backup);
      cluster.freeDisks(container);
      restored.pool = container.pool;
    });
  },
  migrate(world, container) {
    const node = NODES.find((name) => name !== container.node)!;
    const isFree =
      isAlone(world, container) &&
      Object.keys(container.snapshots).length === 0 &&
      disksOf(container.values).every(({ storage }) => storage);
    return (
      isFree &&
      whileStopped(
        world,
        container,
        `pct migrate ${container.id} ${node}`,
        () => world.cluster.migrate(container, node),
        node,
      )
    );
  },
  "move a volume"(world, container) {
    const { slot, storage } = disksOf(container.values).findLast((disk) => disk.storage)!;
    const target = storage === "tank" ? "local-lvm" : "tank";
    const isFree =
      isAlone(world, container) && !container.values.protection && Object.keys(container.pending).length === 0;
    return (
      isFree &&
      whileStopped(world, container, `pct move-volume ${container.id} ${slot} ${target}`, () =>
        world.cluster.moveDisk(container, slot, target),
      )
    );
  },
  reboot: (world, container) => container.pid !== undefined && whileStopped(world, container, "true", () => {}),
  stop: ({ cluster }, container) => [`pct stop ${container.id}`, () => cluster.stop(container)],
  "add firewall rules": ({ cluster }, { id }) => [
    `echo '[RULES]' >/etc/pve/firewall/${id}.fw`,
    () => cluster.surrounded.add(id),
  ],
  "disable its backup job": (world, { id }) =>
    onJob(world, id, "set", "--enabled 0", ({ options }) => ({ options: { ...options, enabled: "0" } })),
  "delete its backup job": (world, { id }) => onJob(world, id, "delete", "", () => ({ members: [] })),
  "add a backup job": ({ cluster }, { id }) => {
    const job = { id: `mine${cluster.next()}`, members: [id], options: { schedule: "03:00", storage: "nas" } };
    return [
      `printf 'vzdump: ${job.id}\\n\\tschedule 03:00\\n\\tstorage nas\\n\\tvmid ${id}\\n\\n' >>/etc/pve/jobs.cfg`,
      () => (cluster.jobs = [...cluster.jobs, job]),
    ];
  },
  "write to a folder": (world, container) => {
    if (container.pid !== undefined && !disksOf(container.values).some(({ path }) => path === "/data"))
      world.write(container, "/data");
    return undefined;
  },
};

const byHand = (who: number, name: string) =>
  command(`${"ab"[who]}: the owner does: ${name}`, (world) => {
    const resource = world.resources[who];
    const container = world.containerOf(resource);
    const deed = container && !container.values.lock && DEEDS[name](world, container, resource);
    if (deed) world.byHand(container.node, ...deed);
    if (container) world.cluster.touch(container.id);
  });

const plugging = (path: string) =>
  command(`the owner plugs or unplugs ${path}`, (world) => {
    const { devices } = world.cluster;
    const isThere = devices.has(path);
    for (const node of NODES)
      world.byHand(
        node,
        isThere ? `mv ${path} /dev/unplugged-${path.length}` : `mv /dev/unplugged-${path.length} ${path}`,
        () => (isThere ? devices.delete(path) : devices.add(path)),
      );
  });

const weighted = <T>(...choices: [number, fc.Arbitrary<T>][]) =>
  fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const who = weighted([3, fc.constant(0)], [1, fc.constant(1)]);
const fault = weighted<Fault | undefined>(
  [6, fc.constant(undefined)],
  [3, fc.record({ way: fc.constantFrom(...WAYS), at: fc.nat(13) })],
  [1, fc.constant({ way: "kill", at: 99 })],
);

/** A first `up`, and then up to `most` commands. The lab can replay those without faults, which have no adoption and no sanoid. */
export function sequences({ most = 8, hasFaults = true } = {}): fc.Arbitrary<Iterable<Command>> {
  const deploy = (owner = who) =>
    fc.record({ who: owner, refresh: fc.boolean(), fault: hasFaults ? fault : fc.constant(undefined) });
  const edit = (edits: fc.Arbitrary<Edit>, owner = who) =>
    fc.tuple(deploy(owner), fc.array(edits, { minLength: 1, maxLength: 2 })).map((given) => editing(...given));
  const [revert, borrow, remove] = [deploy().map(reverting), deploy(fc.nat(1)).map(borrowing), deploy().map(removing)];
  const detach = deploy().map((how) => editing(how, [["mounts./data", undefined]]));
  const handOver = fc
    .tuple(deploy(fc.constant(0)), deploy(fc.constant(1)))
    .map(([from, to]) => inTurn(editing(from, [["mounts./data", undefined]]), borrowing(to)));
  const keepAndRemove = fc
    .tuple(deploy(fc.constant(0)), deploy(fc.constant(0)))
    .map(([first, then]) => inTurn(borrowing(first), removing(then)));
  const travelInTime = fc.constantFrom("snapshot", "roll back", "back up", "restore").map((name) => byHand(0, name));
  const plug = fc.constantFrom(DEVICES[0], ...DEVICES).map(plugging);
  const anything = weighted<Command>(
    [7, edit(anyEdit)],
    [2, detach],
    [3, revert],
    [2, borrow],
    [1, deploy().map(renaming)],
    [2, remove],
    [4, fc.tuple(who, fc.constantFrom(...Object.keys(DEEDS))).map(([one, name]) => byHand(one, name))],
    [3, travelInTime],
    [1, plug],
  );
  const failingUpdate = fc.tuple(deploy(fc.constant(0)), fc.constantFrom(1, 2, 3)).map(([how, value]) =>
    editing(how, [
      ["update", value],
      ["env", { FAIL_UPDATE: "1" }],
    ]),
  );
  // Most faults take three or four related commands in a row, which an even mix seldom has.
  const themes: [first: Edit[], next: fc.Arbitrary<Command>][] = [
    ...(hasFaults
      ? [
          [ADOPTION, anything],
          [UNDER_SANOID, fc.oneof(anything, failingUpdate)],
        ]
      : []),
    ...Array(3).fill([[], anything]),
    [[["mounts./data", { size: 1 }]], fc.oneof(anything, handOver, keepAndRemove, borrow, remove, remove, revert)],
    [[], fc.oneof(anything, travelInTime, travelInTime, edit(riskyEdit, fc.constant(0)), revert)],
    [
      [
        ["backupTo", "nas"],
        ["backupSchedule", { at: "03:00" }],
      ],
      anything,
    ],
    [[], fc.oneof(anything, plug, edit(riskyEdit, fc.constant(0)))],
  ];
  const themed = themes.map(([fixed, next]) =>
    fc.tuple(
      fc.tuple(deploy(fc.constant(0)), firstEdits).map(([how, edits]) => {
        const first = editing(how, [...edits, ...fixed]);
        if (fixed === UNDER_SANOID) return inTurn(installingSanoid, first);
        return fixed === ADOPTION ? inTurn(makingByHand, first) : first;
      }),
      fc.commands([next], { maxCommands: most, size: "max" }),
    ),
  );
  return fc.oneof(...themed).map(([one, rest]) => ({
    *[Symbol.iterator]() {
      yield one;
      yield* rest as Iterable<Command>;
    },
    toString: () => `${one}; ${rest}`,
  }));
}
