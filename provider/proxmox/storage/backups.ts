import { ExitCode, HelperError } from "../../errors";
import { command, type Shell } from "../../ssh";
import { runBatch } from "../batch";
import type { NodeCommand } from "../commands/node-command";
import { parseConfig, type GuestConfig } from "../config/config";
import type { NodeFacts } from "../node/node-facts";
import { listContent, usableStorages, type StoredItem } from "./storage";

/** Why a storage can take or give no backup now, if so. `subject` is the argument that names it. */
export function backupStorageProblem(facts: NodeFacts, name: string, subject: string): HelperError | undefined {
  const usable = usableStorages(facts, "backup").map((storage) => storage.name);
  if (usable.includes(name)) return undefined;
  const storage = facts.storages.find((candidate) => candidate.name === name);
  const [code, why] = !storage
    ? [ExitCode.storageUnusable, "does not exist"]
    : storage.content.includes("backup")
      ? [ExitCode.storageOffline, "is disabled or offline"]
      : [ExitCode.storageUnusable, 'does not take backups (content type "backup")'];
  return new HelperError(code, `Storage "${name}" of \`${subject}\` ${why} on node ${facts.node}.`, {
    phase: "preflight",
    remedy: `Mend that under Datacenter > Storage, or name a storage for backups: ${usable.join(", ") || "there is none"}.`,
  });
}

/** It never prunes: the storage's retention would otherwise delete an older backup, or refuse this one. */
export function vzdump(ctid: number, storage: string, notes: string, isProtected = false): NodeCommand {
  const options = ["--storage", storage, "--mode", "snapshot", "--compress", "zstd", "--notes-template", notes];
  if (isProtected) options.push("--protected", "1");
  const script = command("vzdump", String(ctid), ...options, "--remove", "0", "--prune-backups", "keep-all=1");
  return {
    label: `vzdump ${ctid}`,
    script,
    phase: "backup",
    slow: true,
    unatomic: { verb: "vzdump", snapshot: "vzdump" },
  };
}

/** The backups of containers on a storage, the newest first. */
export async function listBackups(shell: Shell, node: string, storage: string): Promise<StoredItem[]> {
  const items = await listContent(shell, node, [storage]);
  // Proxmox Backup Server lists one that is still being written, with a size of 1.
  return items
    .filter(({ volid, size }) => !(size === 1 && volid.includes(":backup/ct/")))
    .filter(
      ({ content, subtype, volid }) =>
        content === "backup" && (subtype ?? (/-lxc-|\/ct\//.test(volid) && "lxc")) === "lxc",
    )
    .sort((a, b) => (b.ctime ?? 0) - (a.ctime ?? 0));
}

/** The config that a container had when it was backed up, or Proxmox's words for why it cannot be read. */
export async function readArchivedConfig(shell: Shell, volid: string): Promise<GuestConfig | string> {
  const { config } = await runBatch(shell, `read the config in ${volid}`, {
    config: command("pvesm", "extractconfig", volid),
  });
  const parsed = parseConfig(config.text.split("\n"));
  return config.status === 0 && parsed.values.rootfs !== undefined ? parsed : config.text.trim();
}
