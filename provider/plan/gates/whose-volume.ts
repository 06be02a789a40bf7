import { borrowedBy, type ContainerSpec } from "../../model";
import { describeGuest, disksIn, hints, parseVolume, volumesIn } from "../../proxmox";
import { isMadeHere } from "../scope";
import { allGuests, every, guestOf, last, type Situation } from "../situation";

// Which volumes are ours to free or change. Proxmox goes by their names alone.

/** The storage that must have a backup first. What no state has ever held is not worth one. */
export function backupStorageOf(s: Situation): string | undefined {
  const { successor, spec } = s.desired;
  return isMadeHere(s) || last(s, "track")?.action.as === "replacement" ? undefined : (successor ?? spec).backupTo;
}

export function borrowedVolumes({ memory, desired: { spec, stored, successor } }: Situation): string[] {
  return borrowedBy(memory.claims, ...([spec, stored, successor].filter(Boolean) as ContainerSpec[]));
}

/** The first guest beside this container whose config names the volume, in words. */
export function otherUserOf(s: Situation, volume: string): string | undefined {
  const all = allGuests(s);
  const entry = all
    .usersOf(volume)
    .flatMap(({ id }) => (id === s.observed.guest?.ctid ? [] : (all.guests.get(id) ?? [])))[0];
  return entry && describeGuest(all, entry);
}

/** Why a volume is not ours to free or change, if so. */
export function whyNotOurs(s: Situation, volume: string): string | undefined {
  if (borrowedVolumes(s).includes(volume)) return "a mount has named it as its `volume`";
  const user = otherUserOf(s, volume);
  return user && `${user} has it too`;
}

/** Why a volume outlives its container, if so. */
export function whyKept(s: Situation, volume: string, isDetached: boolean): string | undefined {
  if (!s.observed.inventory.storageTypes.has(parseVolume(volume).storage ?? "")) return "its storage no longer exists";
  const isUnsaved = isDetached && backupStorageOf(s) !== undefined;
  const free = `\`${hints.freeVolume(volume)}\` on the node deletes it`;
  return whyNotOurs(s, volume) ?? (isUnsaved ? `it is detached, and so in no backup. ${free}` : undefined);
}

/** The container's volumes that must not go with it, with the words for each. */
export function keptDisks(s: Situation): { id: string; slot: string; words: string }[] {
  const fresh = last(s, "makeDisks")?.result?.disks ?? [];
  return disksIn(guestOf(s).config).flatMap(({ id, slot, storage }) => {
    const isOld = storage !== undefined && !fresh.some((disk) => disk.id === id);
    const why = isOld ? whyKept(s, id, slot.startsWith("unused")) : undefined;
    return why ? [{ id, slot, words: `The volume ${id} is not deleted: ${why}.` }] : [];
  });
}

export const isMountedElsewhere = (s: Situation, volume: string): boolean =>
  allGuests(s)
    .usersOf(volume)
    .some(({ id, isAttached }) => isAttached && id !== s.observed.ctid);

/** Proxmox frees only what the config itself names. A disk that was deleted while a snapshot held it stays behind. */
export function snapshotLeftovers(s: Situation): string[] {
  const { config, node } = guestOf(s);
  const named = [
    ...disksIn(config),
    ...every(s, "editConfig").flatMap(({ guest }) => (guest ? disksIn(guest.config) : [])),
  ];
  return [...volumesIn(config).keys()]
    .filter((volume) => !named.some(({ id }) => id === volume) && !whyNotOurs(s, volume))
    .map(
      (volume) =>
        `The volume ${volume} is not deleted: only a snapshot has it. \`${hints.freeVolume(volume)}\` on node ${node} deletes it.`,
    );
}
