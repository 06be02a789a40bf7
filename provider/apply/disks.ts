import { mountFor, type ContainerSpec } from "../model";
import { chooseStorage, commands, isOn, limitOf, parseVolume } from "../proxmox";
import type { Guest, NodeFacts, Volume } from "../proxmox";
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
function attached({ config }: Guest, { path }: Disk): (Volume & { slot: string }) | undefined {
  const found =
    path === undefined
      ? { slot: "rootfs", volume: parseVolume(config.current.rootfs) }
      : mountFor(config.current, path);
  return found?.volume.storage === undefined ? undefined : { ...found.volume, slot: found.slot };
}

export function mustMove(guest: Guest, disk: Disk): boolean {
  return disk.storage !== undefined && (attached(guest, disk)?.storage ?? disk.storage) !== disk.storage;
}

export function requireRoomToMove(facts: NodeFacts, guest: Guest, disk: Disk): void {
  chooseStorage(facts, "rootdir", disk.storage, limitOf(attached(guest, disk) ?? {}));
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

export async function growDisk(container: Container, disk: Disk): Promise<void> {
  const { size = 0, path = "the root disk" } = disk;
  const tooSmall = (guest: Guest): ReturnType<typeof attached> => {
    const volume = attached(guest, disk);
    return (volume?.sizeGib ?? Infinity) < size - 0.001 ? volume : undefined;
  };
  // A file system that is mounted read-only cannot grow.
  if (isOn(tooSmall(container.guest)?.properties.ro)) await container.shutDown();
  await container.change((guest) => {
    const volume = tooSmall(guest);
    if (!volume) return undefined;
    container.op.report.status(`growing ${path} to ${size} GiB`);
    return commands.resize(guest.ctid, volume.slot, size, volume.properties.size ?? "");
  });
}
