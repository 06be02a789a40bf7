import { ExitCode } from "../../errors";
import { exceptionsIn, fieldsOf, mountsIn, requireKnownFormat, same, type ContainerSpec } from "../../model";
import {
  chooseStorage,
  formatProperties,
  isOn,
  limitOf,
  parseVolume,
  requireQuorum,
  usableStorages,
} from "../../proxmox";
import type { ConfigValues, NodeFacts, Volume } from "../../proxmox";
import type { Creation } from "../actions";
import { checkNode } from "../checks/node";
import { type Checked } from "../checks/node-check";
import { carriersOf, macOf } from "../finding/locate";
import { requireFit } from "../finding/ownership";
import { allGuests, ask, factsOf, refusal, type Situation } from "../situation";
import type { Backup } from "./find-backup";
import { requireFreeId, takenIds } from "./template";

type Placed = Volume & { slot: string; target: string };

/** Where each volume of the backup goes: where the program says, else where it was, else beside the root disk. */
function placeVolumes({ config }: Backup, spec: ContainerSpec, facts: NodeFacts): Placed[] {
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

/** ZFS counts compressed bytes, so elsewhere its files may need the program's larger size from the start. */
function withRoomToUnpack(volume: Placed, spec: ContainerSpec, facts: NodeFacts): Placed {
  const wanted = (volume.slot === "rootfs" ? spec.settings.disk : spec.mounts?.[volume.properties.mp ?? ""]?.size) ?? 0;
  const leavesZfs =
    volume.id.includes("subvol-") &&
    facts.storages.some(({ name, type }) => name === volume.target && type !== "zfspool");
  return leavesZfs && wanted > limitOf(volume) ? { ...volume, sizeGib: wanted } : volume;
}

export function requireRoom(facts: NodeFacts, volumes: readonly Placed[]): string[] {
  const targets = [...new Set(volumes.map(({ target }) => target))];
  for (const target of targets)
    chooseStorage(
      facts,
      "rootdir",
      target,
      volumes.reduce((sum, volume) => sum + (volume.target === target ? limitOf(volume) : 0), 0),
    );
  return targets;
}

/** The disk options of `pct restore`, and what the backup cannot bring back. */
function diskOptions(backup: Backup, spec: ContainerSpec, facts: NodeFacts): Checked<{ disks: ConfigValues }> {
  const placed = placeVolumes(backup, spec, facts);
  const volumes = placed.map((volume) => withRoomToUnpack(volume, spec, facts));
  const targets = requireRoom(facts, volumes);
  const warnings = volumes
    .filter(({ slot, properties }) => slot !== "rootfs" && !isOn(properties.backup))
    .map(({ properties }) => `The volume of ${properties.mp} was left out of the backup, so it comes back empty.`);
  // Given only a storage, Proxmox attaches the binds after it has unpacked. Given disks, it would unpack into them.
  if (targets.length === 1 && same(volumes, placed)) return { disks: { storage: targets[0] ?? "" }, warnings };
  const binds = mountsIn(backup.config.current).filter(({ path, volume }) => !volume.storage && !spec.mounts?.[path]);
  const disks = volumes.map((volume) => [
    volume.slot,
    formatProperties(
      { ...volume.properties, volume: `${volume.target}:${limitOf(volume)}`, size: undefined },
      "volume",
    ),
  ]);
  const ofBinds = binds.map(
    ({ path, volume }) => `The bind of ${volume.id} at ${path} is not restored. Add it to \`mounts\`.`,
  );
  return { disks: Object.fromEntries(disks) as ConfigValues, warnings: [...warnings, ...ofBinds] };
}

/** The container keeps the backup's token, which names the record inside it. */
export function planRestore(s: Situation, node: string, backup: Backup): Checked<{ creation: Creation }> {
  const { spec } = s.desired;
  const { volid, config, marker } = backup;
  const all = allGuests(s);
  requireKnownFormat(marker);
  requireFit({ ...marker, ctid: spec.settings.ctid ?? marker.ctid }, config, spec, `The backup ${volid}`);
  // A twin would have the same MAC and address.
  const twin = carriersOf(all, marker.token).find(
    (ctid) => ctid === marker.ctid || macOf(all.config(ctid)) === macOf(config),
  );
  if (twin !== undefined) {
    const remedy = "A restore never overwrites or doubles a container. Remove `restoreFrom`, or that container.";
    throw refusal(
      ExitCode.idInUse,
      `Container ${twin} is the one that ${volid} was taken of, and it still exists.`,
      remedy,
    );
  }
  requireFreeId(all, spec.settings.ctid);
  requireQuorum(all);
  const { disks, warnings } = diskOptions(backup, spec, factsOf(s, node));
  const storage = disks.storage ?? parseVolume(disks.rootfs).storage ?? "";
  const { choices } = checkNode(s, { node, spec, fields: fieldsOf(spec), memory: s.memory, storage, archived: config });
  const volumes = ask(s, { about: "volumes", node, storages: [storage] }).filter(({ content }) => content !== "backup");
  // Its own backups are no reason for another ID. Nor are the volumes that its delete kept, which are its own too.
  const avoid = takenIds(s, node, volumes).filter((id) => id !== marker.ctid);
  const id = { fixed: spec.settings.ctid, preferred: marker.ctid, avoid };
  const restored = { disks, marker, notes: config.description, exceptions: exceptionsIn(config) };
  return { creation: { node, source: { archive: volid }, id, choices, backup: restored }, warnings };
}
