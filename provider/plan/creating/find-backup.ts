import { ExitCode, HelperError } from "../../errors";
import { describeOwner, markerIn, type Marker } from "../../model";
import { backupStorageProblem, linesOf, parseVolume, type GuestConfig, type StoredItem } from "../../proxmox";
import { reclaimCommand } from "../finding/locate";
import { allGuests, ask, factsOf, isOwn, refusal, type Situation } from "../situation";

/** A backup of the resource's container. */
export interface Backup {
  volid: string;
  config: GuestConfig;
  marker: Marker;
}

const READS_AHEAD = 3;

const unreadable = (volid: string, why: string): HelperError =>
  new HelperError(ExitCode.snapshot, `The backup ${volid} cannot be read, so whose it is cannot be told.`, {
    phase: "preflight",
    logTail: linesOf(why),
    remedy: "Mend or remove it, or name another backup by its volume ID in `restoreFrom`.",
  });

function requireOwn(s: Situation, volid: string, config: GuestConfig | string): Backup {
  if (typeof config === "string") throw unreadable(volid, config);
  const marker = markerIn(config.description);
  if (!marker) {
    const remedy = "Restore it in Proxmox, then take that container over with `adopt`.";
    throw refusal(ExitCode.idInUse, `The backup ${volid} is of a container that no resource managed.`, remedy);
  }
  if (isOwn(s, marker) || marker.token === s.desired.lostToken || s.desired.run.reclaim.includes(marker.ctid))
    return { volid, config, marker };
  throw refusal(
    ExitCode.idInUse,
    `The backup ${volid} is of ${describeOwner(marker)}, not of this resource.`,
    `If that is this resource under an earlier name: ${reclaimCommand(marker.ctid)}`,
  );
}

/** Whom the notes of a backup name. Ours have the resource's marker, and those of most jobs the hostname. */
function namedIn(s: Situation, { notes = "", vmid = 0 }: StoredItem): "us" | "another" | undefined {
  const marker = markerIn(`${notes.replace(/^.*?(?=pulumi-helper-container v)/s, "")} token=unknown`);
  if (marker?.ctid === vmid) return isOwn(s, marker) ? "us" : "another";
  if (notes === s.desired.spec.settings.hostname) return "us";
  return isHeldByAnother(s, vmid) && notes === allGuests(s).config(vmid).values.hostname ? "another" : undefined;
}

function isHeldByAnother(s: Situation, vmid: number): boolean {
  const all = allGuests(s);
  const marker = all.guests.has(vmid) ? markerIn(all.config(vmid).description) : undefined;
  return all.guests.has(vmid) && !(marker && isOwn(s, marker));
}

/** Only the marker inside tells whose a backup is: IDs are used again, and a scheduled job writes its own notes. */
function newestOwn(s: Situation, node: string, backups: readonly StoredItem[]): Backup | undefined {
  const damaged: (StoredItem & { why: string })[] = [];
  const strangers = new Set<number | undefined>();
  const newest = (among: readonly StoredItem[], fits: (marker: Marker) => boolean): Backup | undefined => {
    for (const [index, backup] of among.entries()) {
      const { volid, vmid } = backup;
      const ahead = among.slice(index + 1, index + 1 + READS_AHEAD).map((next) => next.volid);
      const config = ask(s, { about: "archivedConfig", node, volid, ahead });
      if (typeof config === "string") damaged.push({ ...backup, why: config });
      else strangers.add(vmid);
      const marker = typeof config === "string" ? undefined : markerIn(config.description);
      // A clone's backup has a copy of the marker, with the original's ID in it.
      if (marker && marker.ctid === vmid && fits(marker)) return { volid, config: config as GuestConfig, marker };
    }
    return undefined;
  };
  const isResources = (marker: Marker): boolean => isOwn(s, marker) || marker.token === s.desired.lostToken;
  // Its notes may say whose a backup is, which spares opening those of others.
  const isAnothers = (backup: StoredItem): boolean =>
    s.desired.lostToken === undefined && namedIn(s, backup) === "another";
  const byName = newest(
    backups.filter((backup) => !isAnothers(backup)),
    isResources,
  );
  // The same container may have been backed up later under another name.
  const later = backups
    .slice(0, backups.findIndex(({ volid }) => volid === byName?.volid) + 1)
    .filter(({ vmid }) => vmid === byName?.marker.ctid);
  const found = byName && newest(later, ({ token }) => token === byName.marker.token);
  const isBefore = (volid: string): boolean =>
    backups.findIndex((one) => one.volid === volid) < backups.findIndex((one) => one.volid === found?.volid);
  // With none of ours found, one that cannot be read is ours unless something speaks for another guest.
  const mayBeOurs = (backup: StoredItem): boolean =>
    namedIn(s, backup) === "us" ||
    !(isHeldByAnother(s, backup.vmid ?? 0) || (backup.notes && strangers.has(backup.vmid)));
  const doubt = damaged.find((one) => (found ? one.vmid === found.marker.ctid && isBefore(one.volid) : mayBeOurs(one)));
  if (doubt) throw unreadable(doubt.volid, doubt.why);
  return found;
}

/** The backup that `restoreFrom` means. Nothing for a replacement, or for `"latest"` where the resource has none. */
export function findBackup(s: Situation, node: string): Backup | undefined {
  const { restoreFrom, backupTo = "" } = s.desired.spec;
  if (restoreFrom === undefined || s.desired.replacedId !== undefined) return undefined;
  const isLatest = restoreFrom === "latest";
  const storage = isLatest ? backupTo : (parseVolume(restoreFrom).storage ?? "");
  const problem = backupStorageProblem(factsOf(s, node), storage, isLatest ? "backupTo" : "restoreFrom");
  if (problem) throw problem;
  const backups = ask(s, { about: "backups", node, storage });
  if (isLatest) return newestOwn(s, node, backups);
  if (backups.some(({ volid }) => volid === restoreFrom))
    return requireOwn(s, restoreFrom, ask(s, { about: "archivedConfig", node, volid: restoreFrom }));
  const remedy = `\`pvesm list ${storage} --content backup\` on the node lists those that it has.`;
  throw refusal(ExitCode.missingInput, `Node ${node} has no container's backup ${restoreFrom}.`, remedy);
}
