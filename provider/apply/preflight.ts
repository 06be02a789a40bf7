import { ExitCode, HelperError } from "../errors";
import { hostNeeds } from "../install";
import {
  entriesOf,
  findMount,
  inRange,
  isRange,
  trimPath,
  type ContainerSpec,
  type Memory,
  type NodeChoices,
} from "../model";
import {
  chooseStorage,
  describeGuest,
  disksIn,
  listContent,
  overcommitment,
  parseProperties,
  parseVolume,
  requireBridge,
  requireContainerVersion,
  requireOnNode,
  storagesOf,
} from "../proxmox";
import type { Guest, Inventory, NodeFacts, NodeNeeds } from "../proxmox";
import { chooseFolderOwners } from "./folder-owners";
import { pickAddress, requireFreeAddress } from "./free-address";
import type { Operation } from "./operation";

/** Debian's `video` group; corrected once the container runs and can be asked. */
const DEFAULT_GPU_GROUP = 44;

export interface PreflightRequest {
  inventory: Inventory;
  node: string;
  spec: ContainerSpec;
  /** The fields that are about to be applied. */
  fields: readonly string[];
  memory: Pick<Memory, "volumes" | "gpuDevices" | "ready" | "claims">;
  /** The root disk's storage. */
  storage: string;
  /** Absent while the container is yet to be made. */
  guest?: Guest;
  /** What `guest` is about to get anew. Those disks must fit beside its old ones. */
  gets?: "root disk" | "all disks";
}

/** Finds what would fail before anything is changed, and settles what the spec leaves open. */
export async function preflight(op: Operation, request: PreflightRequest): Promise<NodeChoices> {
  const { inventory, node, spec, fields, memory, storage } = request;
  const facts = await op.cluster.facts(inventory, node);
  checkNetworks(op, facts, request);
  checkPool(request);
  checkDevices(facts, request);
  const volumes = await checkVolumes(op, facts, request);
  await requireOnNode(op.cluster.shell(inventory, node), node, needsOnNode(request));

  await checkBorrowedVolumes(op, facts, request);
  const folderOwners = await chooseFolderOwners(op, facts, request);

  const gpuDevices = spec.settings.gpu ? facts.gpuDevices : [];
  const gpu = Object.fromEntries(gpuDevices.map((path) => [path, DEFAULT_GPU_GROUP]));
  const { net = "", gateway } = spec.settings;
  const current = parseProperties(request.guest?.config.values.net0).ip;
  const needsAddress = fields.includes("net") && isRange(net) && !inRange(current, net);
  const address = needsAddress ? await pickAddress(op, inventory, node, net, gateway) : current;
  return { storage, address, volumes, folderOwners, gpu, formerGpu: memory.gpuDevices };
}

function checkNetworks(op: Operation, facts: NodeFacts, { inventory, spec, fields, guest }: PreflightRequest): void {
  const { sdnVnet, brg, mtu, net, vlan } = spec.settings;
  const bridge = sdnVnet ?? brg ?? parseProperties(guest?.config.values.net0).bridge;
  const changes = (...keys: string[]): boolean => keys.some((key) => fields.includes(key));
  if (bridge !== undefined && changes("brg", "sdnVnet", "mtu", "vlan", "node")) requireBridge(facts, bridge, mtu, vlan);
  if (changes("net")) requireFreeAddress(op, inventory, guest?.ctid, { ip: net, bridge, tag: vlan?.toString() });
  for (const [name, network] of Object.entries(spec.networks ?? {})) {
    if (!changes(`networks:${name}`, "node")) continue;
    requireBridge(facts, network.bridge, network.mtu, network.vlan);
    requireFreeAddress(op, inventory, guest?.ctid, {
      ip: network.ip,
      bridge: network.bridge,
      tag: network.vlan?.toString(),
    });
  }
}

function checkDevices(facts: NodeFacts, { spec, fields }: PreflightRequest): void {
  const changes = (field: string): boolean => fields.includes(field) || fields.includes("node");
  if (spec.settings.gpu && changes("gpu") && facts.gpuDevices.length > 0)
    requireContainerVersion(facts, "5.0.7", "`gpu`");
  for (const [path, { readOnly }] of Object.entries(spec.devices ?? {})) {
    if (changes(`devices:${path}`))
      requireContainerVersion(facts, readOnly ? "5.2.0" : "5.0.7", `The ${readOnly ? "read-only " : ""}device ${path}`);
  }
}

function checkPool({ inventory, spec: { pool }, fields }: PreflightRequest): void {
  if (pool === undefined || !fields.includes("pool") || inventory.pools.has(pool)) return;
  throw new HelperError(ExitCode.invalidInput, `There is no pool "${pool}".`, {
    phase: "preflight",
    remedy: `Create it under Datacenter > Permissions > Pools, or name one that exists: ${[...inventory.pools.keys()].join(", ") || "none"}.`,
  });
}

/** Checks the space for new volumes, and gives those of earlier times that are still there to attach. */
async function checkVolumes(
  op: Operation,
  facts: NodeFacts,
  request: PreflightRequest,
): Promise<NodeChoices["volumes"]> {
  const { inventory, node, spec, fields, memory } = request;
  const guest = request.gets === "all disks" ? undefined : request.guest;
  const unattached = entriesOf(fields, "mounts").filter((path) => {
    const attached = guest && findMount(guest.config.values, path)?.volume.storage;
    return spec.mounts?.[path]?.size !== undefined && attached === undefined;
  });
  const former = unattached.flatMap((path) => (memory.volumes[path] ? [[path, memory.volumes[path]] as const] : []));
  const { storages } = facts;
  const reachable = storagesOf(former.map(([, id]) => id)).filter((name) =>
    storages.some((storage) => storage.name === name),
  );
  const home = guest?.node ?? node;
  const stored = reachable.length > 0 ? await listContent(op.cluster.shell(inventory, home), home, reachable) : [];
  const volumes = Object.fromEntries(former.filter(([, id]) => stored.some(({ volid }) => volid === id)));
  for (const [path, id] of former)
    if (!(path in volumes))
      op.report.warn(`The detached volume ${id} of ${path} no longer exists, so an empty one is attached.`);

  const needed = new Map(guest && !request.gets ? [] : [[request.storage, spec.settings.disk ?? 0]]);
  for (const path of unattached.filter((candidate) => !(candidate in volumes))) {
    const { storage = request.storage, size = 0 } = spec.mounts?.[path] ?? {};
    needed.set(storage, (needed.get(storage) ?? 0) + size);
  }
  for (const [storage, gib] of needed) {
    const warning = overcommitment(facts, chooseStorage(facts, "rootdir", storage, gib), gib);
    if (warning) op.report.warn(warning);
  }
  return volumes;
}

/** Two containers that mount one disk would ruin its file system. They can share a dataset or folder, a `subvol`. */
async function checkBorrowedVolumes(
  op: Operation,
  facts: NodeFacts,
  { inventory, node, spec, fields, guest }: PreflightRequest,
): Promise<void> {
  for (const [path, { volume }] of Object.entries(spec.mounts ?? {})) {
    if (volume === undefined || !fields.includes(`mounts:${path}`)) continue;
    const refuse = (code: number, problem: string, remedy: string): HelperError =>
      new HelperError(code, `The volume ${volume} for ${path} ${problem}.`, { phase: "preflight", remedy });
    const storage = chooseStorage(facts, "rootdir", parseVolume(volume).storage);
    const stored = await listContent(op.cluster.shell(inventory, node), node, [storage]);
    if (!stored.some(({ volid }) => volid === volume))
      throw refuse(
        ExitCode.missingInput,
        `does not exist on node ${node}`,
        `\`pvesm list ${storage}\` on the node lists those that do.`,
      );
    const user = [...inventory.guests.values()].find(({ id }) =>
      disksIn(inventory.config(id)).some(
        (disk) =>
          disk.id === volume &&
          !disk.slot.startsWith("unused") &&
          !(id === guest?.ctid && trimPath(disk.properties.mp) === path),
      ),
    );
    if (user && !volume.includes("subvol-"))
      throw refuse(
        ExitCode.invalidInput,
        `is mounted in ${describeGuest(inventory, user)}`,
        "Detach it there first: two mounts at once would ruin it.",
      );
  }
}

function needsOnNode({ spec, fields, memory }: PreflightRequest): NodeNeeds {
  const changes = (field: string): boolean => fields.includes(field) || fields.includes("node");
  const { tun, postInstall } = spec.settings;
  const mounts = Object.entries(spec.mounts ?? {}).filter(([path]) => changes(`mounts:${path}`));
  const devices = Object.keys(spec.devices ?? {}).filter((path) => changes(`devices:${path}`));
  return {
    paths: [
      ...mounts.flatMap(([path, { hostPath }]) =>
        hostPath ? [{ path: hostPath, purpose: `to be mounted at ${path}`, kind: "folder" as const }] : [],
      ),
      ...devices.map((path) => ({ path, purpose: "in `devices`", kind: "device" as const })),
      ...(tun && changes("tun") ? [{ path: "/dev/net/tun", purpose: "for `tun`" }] : []),
      ...(postInstall && !memory.ready ? [{ path: postInstall, purpose: "for `postInstall`" }] : []),
    ],
    sysctl: spec.app === undefined || memory.ready ? undefined : hostNeeds(spec.app).sysctl,
  };
}
