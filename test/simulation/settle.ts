// Once faults stop, `up --refresh` reaches the program or refuses with a remedy, and the next changes nothing.
import assert from "node:assert/strict";
import type { HelperError } from "../../provider/errors";
import { markerIn } from "../../provider/model";
import { parseProperties } from "../../provider/proxmox";
import { DEVICES, disksOf, HOST_FOLDER, type Container } from "./cluster";
import type { Args } from "./program";
import { FAILING_STEP, packagesOf, QUIET_PATCH } from "./software";
import { volumesNamedBy, type Resource, type World } from "./world";

type Cause = (facts: { world: World; args: Args; container?: Container; resource: Resource }) => unknown;

const hasFilesUnder = (world: World, container: Container | undefined, folder: string) => {
  const { volume, rest } = container ? world.cluster.resolve(container, folder) : { volume: undefined, rest: "" };
  return rest !== "" && Object.keys(volume?.contents.files ?? {}).some((name) => name.startsWith(`${rest}/`));
};
const sharesVolume: Cause = ({ world, container, args }) =>
  args.mounts?.some(({ volume }) => volume) ||
  world.lent.size > 0 ||
  (container && volumesNamedBy(container).some((id) => world.isShared(container, id))) ||
  world.resources.some(({ versions }) => versions.some(({ mounts }) => mounts?.some(({ volume }) => volume)));
const hasBind: Cause = ({ args, container }) =>
  args.mounts?.some(({ hostPath }) => hostPath) || disksOf(container?.values ?? {}).some(({ storage }) => !storage);
const isProtected: Cause = ({ container }) => container?.values.protection === "1";
const always = () => true;

/** Each refusal that may stand, with what must be true of the world for it. */
const REFUSALS: [RegExp, Cause][] = [
  [/step_\d failed/, ({ args }) => (args.steps as { run: string }[])?.some(({ run }) => run === FAILING_STEP)],
  [/installer failed/, ({ args }) => args.env?.["FAIL_INSTALL"]],
  [/updater failed/, ({ args }) => args.env?.["FAIL_UPDATE"]],
  [/health check did not pass/, ({ world, container }) => world.cluster.system(container!).app?.isBroken],
  [/The node lacks \/dev/, ({ world }) => DEVICES.some((path) => !world.cluster.devices.has(path))],
  [/taken back|Failed to mount/, ({ args }) => String(args.lxc).includes("no-such-type")],
  [/not one that LXC .* can read/, ({ args }) => String(args.lxc).includes("many")],
  [
    /would hide what is there now.*allowRestart/,
    ({ world, container, args, resource }) =>
      args.allowRestart === false &&
      // A create has not read yet whether the installer of the container that it takes up has finished.
      ((args.app && !resource.stored.state?.__state.installed) ||
        args.mounts?.some(({ path }) => path === "/data/deep") ||
        (args.app && !world.cluster.system(container!).app) ||
        ["/data", "/data/deep"].some((path) => hasFilesUnder(world, container, path)) ||
        disksOf(container!.values).some(({ path }) => /^\/\.|deep/.test(path))),
  ],
  [
    /(stopped|takes a restart|ID map must change|upgrades Debian).*allowRestart: false/,
    ({ args }) => args.allowRestart === false,
  ],
  [
    /Both the folder (\S+) and its detached volume/,
    ({ world, container }) => ["/data", "/data/deep"].some((path) => hasFilesUnder(world, container, path)),
  ],
  [
    /never shrinks/,
    ({ container }) => disksOf(container!.values).some(({ slot, sizeGib }) => sizeGib! > (slot === "rootfs" ? 6 : 1)),
  ],
  [/allowReplace: true/, ({ args }) => !args.allowReplace],
  [
    /[pP]rotect/,
    (facts) =>
      isProtected(facts) || (facts.args.vars?.protection && (facts.args.onUpdateFailure || facts.args.allowOsUpgrade)),
  ],
  [
    /could not be rolled back|(updater|patch|upgrade) was not run: |is not upgraded without a snapshot/,
    (facts) => (facts.args.onUpdateFailure || facts.args.allowOsUpgrade) && (hasBind(facts) || sharesVolume(facts)),
  ],
  [
    /cannot move to node/,
    (facts) => hasBind(facts) || sharesVolume(facts) || Object.keys(facts.container!.snapshots).length > 0,
  ],
  [/on another node would lose/, ({ args }) => args.node],
  [/is mounted in container|does not exist on node|not ours to change|would go with it/, sharesVolume],
  [/is for an unprivileged|privileged container sees it/, ({ args }) => args.vars?.unprivileged === false],
  [/gives an ID of the node to another|would be both/, ({ args }) => args.idmap],
  // The program has changed since a create was killed, or since the backup.
  [/is this resource's, but has/, ({ resource }) => resource.versions.length > 1],
  // Preview could only say "create" for these, and says the rest next time.
  [
    /never finished in this container|preview did not announce/,
    ({ resource }) => resource.stored.state?.__state.isInherited,
  ],
  [/no container \d+ to adopt/, ({ world, args }) => !world.cluster.containers.has(args.vars!.ctid as number)],
  [/which no update can change/, ({ args }) => args.adopt && args.vars?.unprivileged === false],
  [/marker already.\nAdopt that one/, ({ args }) => args.adopt],
  [/Remove `adopt` first/, ({ args }) => args.adopt],
  [/but was adopted/, ({ args }) => !args.adopt],
  [/The ID 150/, ({ world, args }) => world.cluster.containers.has(args.vars!.ctid as number)],
  [/HELPER_RECLAIM=\d+ pulumi up/, always],
];

/** What the node must show of the program, worked out without the provider's table of fields. */
function differences(world: World, resource: Resource, container: Container): string[] {
  const { cluster } = world;
  const args = world.argsOf(resource) as Args & Record<string, never>;
  const { vars = {} } = args;
  const found: string[] = [];
  const expect = (what: string, actual: unknown, wanted: unknown) => {
    if (JSON.stringify(actual) !== JSON.stringify(wanted))
      found.push(`${what} is ${JSON.stringify(actual)}, not ${JSON.stringify(wanted)}`);
  };
  // An adopted container gets no defaults, so it keeps what its program does not name.
  const isAdopted = resource.stored.state!.adopt === true;
  const expectIfManaged = (named: unknown, ...comparison: Parameters<typeof expect>) =>
    (named !== undefined || !isAdopted) && expect(...comparison);
  const { values, pending } = cluster.configOf(container);
  const net = parseProperties(values.net0);
  const own = container.raw.map((line) => line.join(": ")).filter((line) => /nofile|no-such-type/.test(line));
  const devices = Object.entries(values).flatMap(([key, value]) =>
    key.startsWith("dev") ? parseProperties(value, "path").path : [],
  );
  expectIfManaged(args.started, "running", container.pid !== undefined, args.started !== false);
  expect("the lock", values.lock, undefined);
  const isHalf = (name: string) => name === "vzdump" || container.snapshots[name].values.snapstate;
  expect("half snapshots", Object.keys(container.snapshots).filter(isHalf), []);
  if (args.allowRestart !== false) expect("what is pending", pending, []);
  if (vars.ram) expect("ram", values.memory, String(vars.ram));
  expectIfManaged(vars.hostname, "hostname", values.hostname, vars.hostname ?? resource.name);
  expect("ns", values.nameserver, vars.ns);
  expectIfManaged(vars.brg, "the bridge", net.bridge, vars.brg ?? "vmbr0");
  expect("VLAN and MTU", [net.tag, net.mtu], [vars.vlan?.toString(), vars.mtu?.toString()]);
  expectIfManaged(vars.fuse, "fuse", Boolean(values.features?.includes("fuse=1")), vars.fuse === true);
  expectIfManaged(vars.protection, "protection", values.protection === "1", vars.protection === true);
  expect(
    "eth1",
    Object.values(values).some((value) => value.includes("name=eth1")),
    args.networks !== undefined,
  );
  expect("pool", container.pool, args.pool);
  expect("lxc", own, args.lxc ?? []);
  expect("the serial stick", devices.includes(DEVICES[0]), args.devices !== undefined);
  expectIfManaged(
    vars.gpu,
    "lost GPU devices",
    devices.filter((path) => path!.includes("dri") && !(vars.gpu && cluster.devices.has(path!))),
    [],
  );
  expect(
    "uid 1000",
    cluster.hostUser(container),
    args.idmap?.[0].hostId ?? (vars.unprivileged === false ? 1000 : 101_000),
  );
  expect(
    "the marker",
    [markerIn(container.notes)?.resource, markerIn(container.notes)?.stage],
    [resource.name, undefined],
  );
  const mounts = disksOf(values)
    .slice(1)
    .map(
      ({ path, id, storage }) =>
        `${path} ${args.mounts?.find((mount) => mount.path === path)?.volume || !storage ? id : "volume"}`,
    );
  expect(
    "mounts",
    mounts.sort(),
    (args.mounts ?? []).map(({ path, volume, hostPath }) => `${path} ${volume ?? hostPath ?? "volume"}`).sort(),
  );
  expect(
    "scratch containers",
    [...cluster.containers.values()].some(({ notes }) =>
      notes.includes(`scratch for=${markerIn(container.notes)?.token}`),
    ),
    false,
  );
  // The inside of a stopped container cannot be seen, and so is brought in line at its next start.
  if (container.pid === undefined) return found;

  const { settings, steps, app, installs } = cluster.system(container);
  for (const key of ["pw", "sshAuthorizedKey"]) expect(key, settings[key], vars[key]);
  expectIfManaged(vars.ssh, "ssh", Boolean(settings.ssh), Boolean(vars.ssh));
  for (const { run } of (args.steps ?? []) as { run: string }[])
    expect(`whether "${run}" ran`, steps.includes(run), true);
  if (isAdopted) expect("the installer's runs", installs, 0);
  else if (args.app) expect("whether the app is installed", app !== undefined, true);
  // A value that the app has had before asks for nothing, and preview names the update that has not passed.
  if (args.app && app && args.update !== undefined && !resource.stored.state!.__state.halfUpdate)
    expect("update", [app?.update, app?.isBroken], [args.update, false]);
  if (app?.isBroken)
    expect("whether the broken app is named", resource.stored.state!.__state.halfUpdate !== undefined, true);
  const { patch, isHalfDone, addons = [] } = packagesOf(cluster, container);
  const { halfPatch } = resource.stored.state!.__state;
  if (args.patch !== undefined && args.patch !== QUIET_PATCH && !halfPatch) expect("patch", patch, args.patch);
  if (isHalfDone) expect("whether the interrupted dpkg is named", halfPatch !== undefined, true);
  if (args.addons || addons.length > 0) expect("the installs of add-ons", addons, ["note"]);
  if (args.allowOsUpgrade && vars.version === "13")
    expect("the release", cluster.system(container).record.release?.version, "13");
  if (args.capture) expect("captured", resource.stored.state!.captured, { last: steps.at(-1) ?? "" });
  if (pending.length > 0) return found;
  for (const { path, content } of (args.files ?? []) as { path: string; content: string }[])
    expect(path, cluster.read(container, path)?.content, content);
  for (const [path, mount] of resource.expected)
    if (args.mounts?.some((one) => one.path === mount && one.size) && !(mount === "/data" && path.includes("deep")))
      expect(path, cluster.read(container, path), { content: path, owner: cluster.hostUser(container) });
  const root = Object.entries(cluster.resolve(container, "").volume.contents.files).filter(([name]) =>
    name.startsWith("/root/w"),
  );
  expect(
    "files of nobody",
    root.filter(([, { owner }]) => owner !== cluster.hostUser(container)),
    [],
  );
  return found.filter((text) => !text.includes(`${HOST_FOLDER}/`));
}

function requireCause(world: World, resource: Resource, error: HelperError): void {
  const facts = { world, resource, container: world.containerOf(resource), args: world.argsOf(resource) };
  const hasCause = REFUSALS.some(([pattern, cause]) => pattern.test(error.message) && cause(facts));
  assert.ok(hasCause && error.remedy, `A refusal without a cause: ${error.problem}`);
}

export async function settle(world: World): Promise<void> {
  world.log.push("the faults stop");
  for (const resource of world.resources) {
    if (!resource.isDeclared && !resource.stored.state) continue;
    let first = await world.up(resource, { refresh: true });
    // A create lifts no protection that it finds, and an adoption changes nothing. The next preview shows the rest.
    const hasMore = world.containerOf(resource)?.values.protection === "1" || resource.stored.state?.adopt;
    if (first.step === "create" && !first.error && hasMore) first = await world.up(resource, { refresh: true });
    const { error, messages } = first;
    const container = world.containerOf(resource);
    if (error) requireCause(world, resource, error);
    if (error) continue;
    if (!resource.isDeclared || messages.some((text) => text.includes("since preview announced none"))) continue;
    assert.deepEqual(differences(world, resource, container!), [], "The program was not reached");
    const before = JSON.stringify(container);
    const second = await world.up(resource, { refresh: true });
    // A volume that came back may be larger than the program says, which preview sees only now.
    const isTooLarge = second.error?.problem.includes("never shrinks");
    if (isTooLarge) requireCause(world, resource, second.error!);
    assert.ok(
      (second.step === "same" || isTooLarge) && before === JSON.stringify(container),
      "The next up changes something",
    );
  }
}
