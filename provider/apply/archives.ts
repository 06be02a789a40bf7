import { ExitCode, HelperError } from "../errors";
import { describeOwner, MARKER_PREFIX, markerIn, markerStart, sameOwner } from "../model";
import type { ContainerSpec, Marker } from "../model";
import { backupStorageProblem, linesOf, listBackups, parseVolume } from "../proxmox";
import type { GuestConfig, Inventory, StoredItem } from "../proxmox";
import type { Operation } from "./operation";
import { reclaimCommand } from "./ownership";

/** A backup of the resource's container. */
export interface Archive {
  volid: string;
  config: GuestConfig;
  marker: Marker;
}

const READS_AT_ONCE = 4;

const refuse = (code: number, problem: string, remedy: string): HelperError =>
  new HelperError(code, problem, { phase: "preflight", remedy });

/** The backup that `restoreFrom` means. Nothing for `"latest"` where the resource has none. */
export async function findArchive(
  op: Operation,
  inventory: Inventory,
  node: string,
  { restoreFrom, backupTo = "" }: ContainerSpec,
): Promise<Archive | undefined> {
  if (restoreFrom === undefined) return undefined;
  const isLatest = restoreFrom === "latest";
  const storage = isLatest ? backupTo : (parseVolume(restoreFrom).storage ?? "");
  const problem = backupStorageProblem(
    await op.cluster.facts(inventory, node),
    storage,
    isLatest ? "backupTo" : "restoreFrom",
  );
  if (problem) throw problem;
  const backups = await listBackups(op.cluster.shell(inventory, node), node, storage);
  const read = (volid: string): Promise<GuestConfig | string> => op.cluster.archivedConfig(inventory, node, volid);
  if (isLatest) return newestOwn(op, backups, read);

  if (!backups.some(({ volid }) => volid === restoreFrom)) {
    throw refuse(
      ExitCode.missingInput,
      `Node ${node} has no container's backup ${restoreFrom}.`,
      `\`pvesm list ${storage} --content backup\` on the node lists those that it has.`,
    );
  }
  return requireOwn(op, restoreFrom, await read(restoreFrom));
}

function unreadable(volid: string, why: string): HelperError {
  return new HelperError(ExitCode.snapshot, `The backup ${volid} cannot be read, so whose it is cannot be told.`, {
    phase: "preflight",
    logTail: linesOf(why),
    remedy: "Mend or remove it, or name another backup by its volume ID in `restoreFrom`.",
  });
}

function requireOwn(op: Operation, volid: string, config: GuestConfig | string): Archive {
  if (typeof config === "string") throw unreadable(volid, config);
  const marker = markerIn(config.description);
  if (!marker) {
    throw refuse(
      ExitCode.idInUse,
      `The backup ${volid} is of a container that no resource managed.`,
      "Restore it in Proxmox, then take that container over with `adopt`.",
    );
  }
  if (sameOwner(marker, op.owner) || op.session.mayReclaim(marker.ctid, "by its ID")) return { volid, config, marker };
  throw refuse(
    ExitCode.idInUse,
    `The backup ${volid} is of ${describeOwner(marker)}, not of this resource.`,
    `If that is this resource under an earlier name: ${reclaimCommand(marker.ctid)}`,
  );
}

/** Only the marker inside tells whose a backup is: IDs are used again, and a scheduled job writes its own notes. */
async function newestOwn(
  op: Operation,
  backups: readonly StoredItem[],
  read: (volid: string) => Promise<GuestConfig | string>,
): Promise<Archive | undefined> {
  const isAnothers = ({ notes = "" }: StoredItem): boolean =>
    notes.includes(`${MARKER_PREFIX} v1 `) && !notes.includes(markerStart(op.owner));
  const candidates = backups.filter((backup) => !isAnothers(backup));
  const damaged: (StoredItem & { why: string })[] = [];
  for (const [index, { volid, vmid }] of candidates.entries()) {
    op.report.status(`looking for its backup (${index + 1} of ${candidates.length})`);
    // The answers are kept, so this reads ahead.
    for (const next of candidates.slice(index + 1, index + READS_AT_ONCE)) read(next.volid).catch(() => undefined);
    const config = await read(volid);
    if (typeof config === "string") {
      damaged.push({ volid, vmid, why: config });
      continue;
    }
    const marker = markerIn(config.description);
    // A clone's backup has a copy of the marker, with the original's ID in it.
    if (!marker || marker.ctid !== vmid || !sameOwner(marker, op.owner)) continue;
    const newer = damaged.find((backup) => backup.vmid === vmid);
    if (newer) throw unreadable(newer.volid, newer.why);
    return { volid, config, marker };
  }
  if (damaged[0]) throw unreadable(damaged[0].volid, damaged[0].why);
  return undefined;
}
