import { ExitCode, HelperError } from "../errors";
import { hostNeeds } from "../install";
import { entriesOf, findMount, inRange, isRange, type ContainerSpec, type Memory, type NodeChoices } from "../model";
import { chooseStorage, listContent, parseProperties, requireBridge, requireOnNode, storagesOf } from "../proxmox";
import type { Guest, Inventory, NodeFacts, NodeNeeds } from "../proxmox";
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
  memory: Pick<Memory, "volumes" | "gpuDevices" | "ready">;
  /** The root disk's storage. */
  storage: string;
  /** Absent while the container is yet to be made. */
  guest?: Guest;
  /** Whether `guest` is to make way for a new container, whose disks must fit without counting on its space. */
  isReplaced?: boolean;
}

/** Finds what would fail before anything is changed, and settles what the spec leaves open. */
export async function preflight(op: Operation, request: PreflightRequest): Promise<NodeChoices> {
  const { inventory, node, spec, fields, memory, storage } = request;
  const facts = await op.cluster.facts(inventory, node);
  checkNetworks(op, facts, request);
  checkPool(request);
  const volumes = await checkVolumes(op, facts, request);
  await requireOnNode(op.cluster.shell(inventory, node), node, needsOnNode(request));

  const gpuDevices = spec.settings.gpu ? facts.gpuDevices : [];
  const gpu = Object.fromEntries(gpuDevices.map((path) => [path, DEFAULT_GPU_GROUP]));
  const { net = "", gateway } = spec.settings;
  const current = parseProperties(request.guest?.config.values.net0).ip;
  const needsAddress = fields.includes("net") && isRange(net) && !inRange(current, net);
  const address = needsAddress ? await pickAddress(op, inventory, node, net, gateway) : current;
  return { storage, address, volumes, gpu, formerGpu: memory.gpuDevices };
}

function checkNetworks(op: Operation, facts: NodeFacts, { inventory, spec, fields, guest }: PreflightRequest): void {
  const { sdnVnet, brg, mtu, net, vlan } = spec.settings;
  const bridge = sdnVnet ?? brg ?? parseProperties(guest?.config.values.net0).bridge;
  const changes = (...keys: string[]): boolean => keys.some((key) => fields.includes(key));
  if (bridge !== undefined && changes("brg", "sdnVnet", "mtu", "node")) requireBridge(facts, bridge, mtu);
  if (changes("net")) requireFreeAddress(op, inventory, guest?.ctid, { ip: net, bridge, tag: vlan?.toString() });
  for (const [name, network] of Object.entries(spec.networks ?? {})) {
    if (!changes(`networks:${name}`, "node")) continue;
    requireBridge(facts, network.bridge, network.mtu);
    requireFreeAddress(op, inventory, guest?.ctid, {
      ip: network.ip,
      bridge: network.bridge,
      tag: network.vlan?.toString(),
    });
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
  const guest = request.isReplaced ? undefined : request.guest;
  const unattached = entriesOf(fields, "mounts").filter((path) => {
    const attached = guest && findMount(guest.config.values, path)?.volume.storage;
    return spec.mounts?.[path]?.size !== undefined && attached === undefined;
  });
  const former = unattached.flatMap((path) => (memory.volumes[path] ? [[path, memory.volumes[path]] as const] : []));
  const storages = storagesOf(former.map(([, id]) => id));
  const stored = storages.length > 0 ? await listContent(op.cluster.shell(inventory, node), node, storages) : [];
  const volumes = Object.fromEntries(
    former.flatMap(([path, id]) =>
      stored.filter(({ volid }) => volid === id).map(({ size = 0 }) => [path, { id, bytes: size }]),
    ),
  );

  const needed = new Map(guest ? [] : [[request.storage, spec.settings.disk ?? 0]]);
  for (const path of unattached.filter((candidate) => !(candidate in volumes))) {
    const { storage = request.storage, size = 0 } = spec.mounts?.[path] ?? {};
    needed.set(storage, (needed.get(storage) ?? 0) + size);
  }
  for (const [storage, gib] of needed) chooseStorage(facts, "rootdir", storage, gib);
  return volumes;
}

function needsOnNode({ spec, fields, memory }: PreflightRequest): NodeNeeds {
  const changes = (field: string): boolean => fields.includes(field) || fields.includes("node");
  const { tun, postInstall } = spec.settings;
  const mounts = Object.entries(spec.mounts ?? {}).filter(([path]) => changes(`mounts:${path}`));
  const devices = Object.keys(spec.devices ?? {}).filter((path) => changes(`devices:${path}`));
  return {
    paths: [
      ...mounts.flatMap(([path, { hostPath }]) =>
        hostPath ? [{ path: hostPath, purpose: `to be mounted at ${path}` }] : [],
      ),
      ...devices.map((path) => ({ path, purpose: "in `devices`" })),
      ...(tun && changes("tun") ? [{ path: "/dev/net/tun", purpose: "for `tun`" }] : []),
      ...(postInstall && !memory.ready ? [{ path: postInstall, purpose: "for `postInstall`" }] : []),
    ],
    sysctl: spec.app === undefined || memory.ready ? undefined : hostNeeds(spec.app).sysctl,
  };
}
