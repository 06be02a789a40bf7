import { command, type Shell } from "../../ssh";
import { badReply, linesOf } from "../batch";
import { splitList } from "../config/property-string";
import { listBackups } from "../storage/backups";

/** Times are in seconds since 1970. */
export interface BackupTimes {
  /** The node's clock. */
  now: number;
  utcOffsetSeconds: number;
  /** When the cluster's backup jobs were last edited. */
  jobsEdited?: number;
  /** The time of each container's newest backup, by storage. A storage that did not answer is absent. */
  newest: Map<string, Map<number, number>>;
}

interface BackupStorage {
  name: string;
  /** Where its archives are files in Proxmox's usual layout. Listing that takes no start of Perl. */
  folder?: string;
}

function backupStorages(config: string, node: string): BackupStorage[] {
  return config.split(/^(?=[a-z]+:)/m).flatMap((section) => {
    const value = (key: string): string | undefined =>
      new RegExp(`^[ \\t]+${key}(?:[ \\t]+(.*?))?[ \\t]*$`, "m").exec(section)?.map((text) => text ?? "")[1];
    const [, type, name] = /^([a-z]+): *(\S+)/.exec(section) ?? [];
    const takesBackups = type === "pbs" || splitList(value("content")).includes("backup");
    const isHere = splitList(value("nodes") ?? node).includes(node) && (value("disable") ?? "0") === "0";
    if (name === undefined || !takesBackups || !isHere) return [];
    return [{ name, folder: value("content-dirs") === undefined ? value("path") : undefined }];
  });
}

type Backup = [ctid: number, time: number];

/** As Proxmox does, this takes the time from an archive's name, in the node's time zone. */
async function listFolder(shell: Shell, folder: string): Promise<Backup[] | undefined> {
  const script = `${command("cd", `${folder}/dump`)} || exit
names=$(ls | sed -nE 's/^vzdump-lxc-([0-9]+)-(....)_(..)_(..)-(..)_(..)_(..)\\.(tgz|tar(\\.(gz|lzo|zst|bz2))?)$/\\1 \\2-\\3-\\4 \\5:\\6:\\7/p')
sort -r <<<"$names" | sort -snu | while read -r id time; do echo "$id $(date -d "$time" +%s)"; done`;
  const { status, stdout } = await shell.run(script, { label: `list ${folder}` });
  if (status !== 0) return undefined;
  return [...stdout.matchAll(/^(\d+) (\d+)$/gm)].map(([, ctid, time]) => [Number(ctid), Number(time)]);
}

async function newestOn(shell: Shell, node: string, { name, folder }: BackupStorage): Promise<Map<number, number>> {
  const backups =
    (folder !== undefined && (await listFolder(shell, folder))) ||
    (await listBackups(shell, node, name)).map(({ vmid = 0, ctime = 0 }): Backup => [vmid, ctime]);
  return new Map(backups.sort(([, a], [, b]) => a - b));
}

/** Of every storage for backups that a node has, whoever made them. */
export async function readBackupTimes(shell: Shell, node: string): Promise<BackupTimes> {
  const label = "read the list of storages";
  const script = 'echo "$(date "+%s %z") $(stat -Lc %Y /etc/pve/jobs.cfg 2>/dev/null)"; cat /etc/pve/storage.cfg';
  const { stdout } = await shell.run(script, { label });
  const [, now, sign, hours, minutes, edited] =
    /^(\d+) ([+-])(\d\d)(\d\d) (\d+)?$/.exec(linesOf(stdout)[0] ?? "") ?? [];
  if (now === undefined) throw badReply(label, stdout);
  const listings = await Promise.allSettled(
    backupStorages(stdout, node).map(async (storage) => [storage.name, await newestOn(shell, node, storage)] as const),
  );
  return {
    now: Number(now),
    utcOffsetSeconds: (sign === "-" ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60),
    jobsEdited: edited === undefined ? undefined : Number(edited),
    newest: new Map(listings.flatMap((listing) => (listing.status === "fulfilled" ? [listing.value] : []))),
  };
}
