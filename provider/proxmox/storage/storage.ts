import * as z from "zod";
import { ExitCode, HelperError } from "../../errors";
import { command, type Shell } from "../../ssh";
import { linesOf, parsePvesh, runBatch } from "../batch";
import { pveshGet, type NodeFacts, type Storage } from "../node/node-facts";
import { GIB } from "../config/property-string";

export type StorageUse = "rootdir" | "vztmpl";

const USES = {
  rootdir: { holds: "container volumes", setting: "containerStorage", noneCode: ExitCode.noContainerStorage },
  vztmpl: { holds: "templates", setting: "templateStorage", noneCode: ExitCode.noTemplateStorage },
};
const STOCK_STORAGES = ["local-lvm", "local-zfs", "local"];
/** A volume on these takes only what is written to it, so it may be larger than the free space. */
const THIN_TYPES = ["lvmthin", "zfspool", "rbd", "btrfs"];
/** Room to unpack a template. A thin pool that runs full harms every guest on it. */
const LEAST_THIN_GIB = 2;
const CODE_BY_TYPE: Record<string, number> = {
  iscsidirect: ExitCode.iscsiStorage,
  cephfs: ExitCode.cephfsStorage,
  pbs: ExitCode.backupStorage,
};

const WITHOUT_SNAPSHOTS = ["dir", "nfs", "cifs", "glusterfs", "lvm"];

export const canSnapshot = (type = ""): boolean => !WITHOUT_SNAPSHOTS.includes(type);

export function usableStorages(facts: NodeFacts, use: StorageUse | "backup"): Storage[] {
  return facts.storages.filter((storage) => storage.active && storage.content.includes(use));
}

const freeSpace = (storage: Storage): string => `${Math.floor((storage.freeBytes / GIB) * 10) / 10} GiB free`;

/** The named storage if it is fit for the use; else the only one that is, or the one a stock node has. */
export function chooseStorage(facts: NodeFacts, use: StorageUse, named?: string, neededGib = 0): string {
  const { holds, setting, noneCode } = USES[use];
  const usable = usableStorages(facts, use);
  const refuse = (code: number, problem: string): HelperError =>
    new HelperError(code, problem, {
      phase: "preflight",
      remedy:
        usable.length > 0
          ? `Set \`${setting}\` to a storage for ${holds}: ${usable.map((s) => `${s.name} (${freeSpace(s)})`).join(", ")}.`
          : `No storage is usable for ${holds}. Allow the content type "${use}" on one, under Datacenter > Storage.`,
    });

  const names = usable.map((storage) => storage.name);
  const name = named ?? (names.length === 1 ? names[0] : STOCK_STORAGES.find((stock) => names.includes(stock)));
  if (name === undefined) {
    throw refuse(noneCode, `Node ${facts.node} has ${names.length ? "several storages" : "no storage"} for ${holds}.`);
  }
  const storage = facts.storages.find((candidate) => candidate.name === name);
  const subject = `Storage "${name}" on node ${facts.node}`;
  if (!storage) throw refuse(ExitCode.storageUnusable, `Node ${facts.node} has no storage "${name}".`);
  if (!storage.content.includes(use)) {
    const code = use === "vztmpl" ? noneCode : (CODE_BY_TYPE[storage.type] ?? ExitCode.storageUnusable);
    throw refuse(code, `${subject} does not take ${holds} (content type "${use}").`);
  }
  if (!storage.active) throw refuse(ExitCode.storageOffline, `${subject} is disabled or offline.`);
  if (storage.freeBytes < (THIN_TYPES.includes(storage.type) ? Math.min(neededGib, LEAST_THIN_GIB) : neededGib) * GIB) {
    throw refuse(ExitCode.noSpace, `${subject} has ${freeSpace(storage)}, and ${neededGib} GiB are needed.`);
  }
  return name;
}

/** The warning for volumes that `chooseStorage` lets pass although they could not be filled. */
export function overcommitment(facts: NodeFacts, name: string, neededGib: number): string | undefined {
  const storage = facts.storages.find((candidate) => candidate.name === name);
  if (!storage || !THIN_TYPES.includes(storage.type) || storage.freeBytes >= neededGib * GIB) return undefined;
  return `Storage "${name}" has ${freeSpace(storage)}, and gets volumes of ${neededGib} GiB. They take only what is written, so watch that it never runs full.`;
}

const count = z.coerce.number().optional();
const contentSchema = z.array(
  z.object({
    volid: z.string(),
    /** Such as `rootdir`, `vztmpl` or `backup`. */
    content: z.string().optional(),
    vmid: count,
    size: count,
    ctime: count,
    /** Of a backup: `lxc` or `qemu`. */
    subtype: z.string().optional(),
    notes: z.string().optional(),
  }),
);
export type StoredItem = z.infer<typeof contentSchema>[number];

/** The volumes and templates on these storages. */
export async function listContent(shell: Shell, node: string, storages: readonly string[]): Promise<StoredItem[]> {
  const label = "list the content of a storage";
  const commands = storages.map((name) => [name, pveshGet(`/nodes/${node}/storage/${name}/content`)] as const);
  const replies = await runBatch(shell, label, Object.fromEntries(commands));
  return Object.values(replies).flatMap((reply) => parsePvesh(label, reply, contentSchema));
}

/** The templates on a storage, and the IDs that its backups and volumes are named after. Its folders tell that with no start of Perl. */
export async function listFileStorage(shell: Shell, facts: NodeFacts, name: string): Promise<StoredItem[]> {
  const { folder } = facts.storages.find((storage) => storage.name === name) ?? {};
  if (folder === undefined) return listContent(shell, facts.node, [name]);
  const list = `${command("cd", folder)} && [ -d template/cache -o -d dump ] && printf '%s\\n' template/cache/* dump/* images/*/*`;
  const { files } = await runBatch(shell, "list the templates", { files: list });
  if (files.status !== 0) return listContent(shell, facts.node, [name]);
  return linesOf(files.text).flatMap((path): StoredItem[] => {
    const [, template] = /^template\/cache\/(.+\.tar\.(?:gz|xz|zst|bz2))$/.exec(path) ?? [];
    const [, owner] = /^(?:dump\/vzdump-\w+-|images\/)(\d+)[-/][^*]+(?<!\.log|\.notes)$/.exec(path) ?? [];
    if (template !== undefined) return [{ volid: `${name}:vztmpl/${template}`, content: "vztmpl" }];
    return owner === undefined ? [] : [{ volid: `${name}:${path}`, vmid: Number(owner) }];
  });
}
