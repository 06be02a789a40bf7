import { ExitCode, HelperError } from "../errors";
import { exceptionsIn, fieldsOf, mountsIn, ownDescription, requireKnownFormat, withMarker } from "../model";
import type { ContainerSpec, Marker, Memory } from "../model";
import {
  chooseStorage,
  commands,
  formatProperties,
  isOn,
  limitOf,
  parseProperties,
  parseVolume,
  requireQuorum,
  usableStorages,
} from "../proxmox";
import type { ConfigValues, GuestConfig, Inventory, NodeFacts, Volume } from "../proxmox";
import type { Archive } from "./archives";
import { requireFreeId } from "./claim-id";
import type { Container } from "./container";
import { allowMap } from "./id-map-update";
import type { Operation } from "./operation";
import { carriersOf, inheritedMemory, markerFor, requireFit } from "./ownership";
import { preflight } from "./preflight";
import { provision } from "./provision";

/** Where each volume of the backup goes: where the program says, else where it was, else beside the root disk. */
function placeVolumes(
  { config }: Archive,
  spec: ContainerSpec,
  facts: NodeFacts,
): (Volume & { slot: string; target: string })[] {
  const offered = usableStorages(facts, "rootdir").map(({ name }) => name);
  const ifOffered = (name = ""): string | undefined => (offered.includes(name) ? name : undefined);
  const root = parseVolume(config.current.rootfs);
  const rootTarget = chooseStorage(facts, "rootdir", spec.settings.containerStorage ?? ifOffered(root.storage));
  const volumes = mountsIn(config.current).filter(({ volume }) => volume.storage !== undefined);
  return [
    { ...root, slot: "rootfs", target: rootTarget },
    ...volumes.map(({ slot, path, volume }) => {
      const former = volume.storage === root.storage ? undefined : ifOffered(volume.storage);
      return { ...volume, slot, target: spec.mounts?.[path]?.storage ?? former ?? rootTarget };
    }),
  ];
}

/** The disk options of `pct restore`. Warns of what the backup cannot bring back. */
function diskOptions(op: Operation, archive: Archive, spec: ContainerSpec, facts: NodeFacts): ConfigValues {
  const volumes = placeVolumes(archive, spec, facts);
  const targets = [...new Set(volumes.map(({ target }) => target))];
  for (const target of targets) {
    const gib = volumes.reduce((sum, volume) => sum + (volume.target === target ? limitOf(volume) : 0), 0);
    chooseStorage(facts, "rootdir", target, gib);
  }
  for (const { slot, properties } of volumes) {
    if (slot !== "rootfs" && !isOn(properties.backup))
      op.report.warn(`The volume of ${properties.mp} was left out of the backup, so it comes back empty.`);
  }
  // Given only a storage, Proxmox attaches the binds after it has unpacked. Given disks, it would unpack into them.
  if (targets.length === 1) return { storage: targets[0] ?? "" };
  for (const { path, volume } of mountsIn(archive.config.current)) {
    if (volume.storage === undefined && !spec.mounts?.[path])
      op.report.warn(`The bind of ${volume.id} at ${path} is not restored. Add it to \`mounts\`.`);
  }
  return Object.fromEntries(
    volumes.map((volume) => {
      const properties = { ...volume.properties, volume: `${volume.target}:${limitOf(volume)}`, size: undefined };
      return [volume.slot, formatProperties(properties, "volume")];
    }),
  );
}

const macOf = ({ values }: GuestConfig): string | undefined => parseProperties(values.net0).hwaddr;

/** A twin would have the same MAC and address. */
function requireOriginalGone(inventory: Inventory, { volid, marker, config }: Archive): void {
  const twin = carriersOf(inventory, marker.token).find(
    (ctid) => ctid === marker.ctid || macOf(inventory.config(ctid)) === macOf(config),
  );
  if (twin === undefined) return;
  throw new HelperError(
    ExitCode.idInUse,
    `Container ${twin} is the one that ${volid} was taken of, and it still exists.`,
    {
      phase: "preflight",
      remedy: "A restore never overwrites or doubles a container. Remove `restoreFrom`, or that container.",
    },
  );
}

/** Makes the container from a backup, stopped. It keeps the backup's token, which names the record inside it. */
export async function restore(
  op: Operation,
  inventory: Inventory,
  spec: ContainerSpec,
  memory: Memory,
  { node, archive }: { node: string; archive: Archive },
): Promise<Container> {
  const { volid, config, marker } = archive;
  requireKnownFormat(marker);
  requireFit({ ...marker, ctid: spec.settings.ctid ?? marker.ctid }, config, spec, `The backup ${volid}`);
  requireOriginalGone(inventory, archive);
  requireFreeId(inventory, spec.settings.ctid);
  requireQuorum(inventory);
  const disks = diskOptions(op, archive, spec, await op.cluster.facts(inventory, node));
  const storage = disks.storage ?? parseVolume(disks.rootfs).storage ?? "";
  await preflight(op, { inventory, node, spec, fields: fieldsOf(spec), memory, storage });
  const content = await op.cluster.content(inventory, node, [storage]);
  const leftoverIds = new Set(content.filter((item) => item.content !== "backup").map(({ vmid }) => vmid));

  await allowMap(op, op.cluster.shell(inventory, node), exceptionsIn(config));
  Object.assign(memory, inheritedMemory(marker));
  op.report.info(`Restoring ${volid}`);
  return provision(op, inventory, spec, memory, {
    node,
    leftoverIds,
    fixedId: spec.settings.ctid,
    preferredId: marker.ctid,
    command(ctid) {
      const restored: Marker = {
        ...markerFor(spec, ctid, marker.token),
        os: marker.os,
        restored: memory.installed ? "1" : undefined,
      };
      const description = withMarker(config.description, restored, ownDescription(config.description));
      // Protection would forbid the program's changes of mounts. It is set again last, if the program has it.
      const protection = spec.settings.protection === undefined ? {} : { protection: "0" };
      return commands.restore(ctid, volid, { ...disks, description, ...(protection as ConfigValues) });
    },
  });
}
