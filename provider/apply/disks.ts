import { findMount, mountsIn, type ContainerSpec } from "../model";
import { chooseStorage, commands, parseVolume, usableStorages, type Guest, type NodeFacts } from "../proxmox";
import type { Container } from "./container";

/** What is wanted of the root disk, or of the volume at `path`. */
export interface Disk {
  path?: string;
  size?: number;
  storage?: string;
}

/** The disks that these fields are about. */
export function disksOf(spec: ContainerSpec, fields: readonly string[]): Disk[] {
  const ifChanged = <T>(field: string, value: T): T | undefined => (fields.includes(field) ? value : undefined);
  const mounts = Object.entries(spec.mounts ?? {}).filter(([path]) => fields.includes(`mounts:${path}`));
  return [
    {
      size: ifChanged("disk", spec.settings.disk),
      storage: ifChanged("containerStorage", spec.settings.containerStorage),
    },
    ...mounts.map(([path, { size, storage }]) => ({ path, size, storage })),
  ];
}

/** Nothing for a bind mount, or a volume that is not attached yet. */
function attached({ config }: Guest, { path }: Disk): { slot: string; storage: string; sizeGib?: number } | undefined {
  const found =
    path === undefined
      ? { slot: "rootfs", volume: parseVolume(config.current.rootfs) }
      : findMount(config.current, path);
  const storage = found?.volume.storage;
  return found && storage !== undefined ? { slot: found.slot, storage, sizeGib: found.volume.sizeGib } : undefined;
}

export function mustMove(guest: Guest, disk: Disk): boolean {
  return disk.storage !== undefined && (attached(guest, disk)?.storage ?? disk.storage) !== disk.storage;
}

export function requireRoomToMove(facts: NodeFacts, guest: Guest, disk: Disk): void {
  chooseStorage(facts, "rootdir", disk.storage, attached(guest, disk)?.sizeGib);
}

/** The container must be stopped. */
export function moveDisk(container: Container, disk: Disk): Promise<void> {
  return container.change((guest) => {
    const slot = attached(guest, disk)?.slot;
    if (slot === undefined || disk.storage === undefined || !mustMove(guest, disk)) return undefined;
    container.op.report.status(`moving ${disk.path ?? "the root disk"} to ${disk.storage}`);
    return commands.moveVolume(guest.ctid, slot, disk.storage);
  });
}

export function growDisk(container: Container, disk: Disk): Promise<void> {
  return container.change((guest) => {
    const { slot, sizeGib = Infinity } = attached(guest, disk) ?? {};
    if (slot === undefined || disk.size === undefined || sizeGib >= disk.size - 0.001) return undefined;
    container.op.report.status(`growing ${disk.path ?? "the root disk"} to ${disk.size} GiB`);
    return commands.resize(guest.ctid, slot, disk.size);
  });
}

/** The storage that takes the volumes on another node, if that lacks theirs. Throws if there is none. */
export function storageAfterMigration(
  target: NodeFacts,
  { config }: Guest,
  named: string | undefined,
): string | undefined {
  const volumes = [parseVolume(config.values.rootfs), ...mountsIn(config.values).map(({ volume }) => volume)];
  const offered = usableStorages(target, "rootdir").map(({ name }) => name);
  const homeless = volumes.filter(({ storage }) => storage !== undefined && !offered.includes(storage));
  if (homeless.length === 0) return undefined;
  return chooseStorage(
    target,
    "rootdir",
    named,
    volumes.reduce((sum, { sizeGib = 0 }) => sum + sizeGib, 0),
  );
}
