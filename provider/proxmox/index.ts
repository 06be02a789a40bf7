export { backupStorageProblem, listBackups, vzdump } from "./storage/backups";
export { badReply, linesOf, runBatch } from "./batch";
export { editBackupJobs, type BackupJob, type JobsEdit } from "./cluster/backup-jobs";
export { Cluster, type Guest } from "./cluster/cluster";
export * as commands from "./commands/commands";
export * from "./commands/cut-off";
export * from "./commands/half-made";
export * as hints from "./commands/hints";
export type { NodeCommand, Unatomic } from "./commands/node-command";
export { disksIn, freeUnusedSlots, parseConfig, sameNotes, slotsOf, volumesIn } from "./config/config";
export type { ConfigValues, GuestConfig, RawLine, Snapshot } from "./config/config";
export { editConfig, startOver, type FileEdit, type FreshConfig } from "./commands/config-file";
export * from "./guest/guest-folders";
export * from "./guest/inside";
export { describeGuest, requireQuorum, volumeUsers, type Inventory, type Member } from "./cluster/inventory";
export { readCopyRoom, type CopyRoom } from "./storage/backup-room";
export { checkMigration } from "./cluster/migration";
export {
  hasContainerVersion,
  requireBridge,
  requireContainerVersion,
  type NodeFacts,
  type Storage,
} from "./node/node-facts";
export { findUnparsableLine } from "./node/lxc-lines";
export * from "./node/node-files";
export * from "./node/node-ids";
export * from "./config/property-string";
export { awaitIdle, openLog, runCommand, type Outcome } from "./commands/run-command";
export { awaitAddressBriefly } from "./cluster/runtime";
export {
  canSnapshot,
  chooseStorage,
  listContent,
  overcommitment,
  usableStorages,
  type StorageUse,
  type StoredItem,
} from "./storage/storage";
export type { Surroundings } from "./cluster/surroundings";
export { newestTemplate, type TemplateWish } from "./storage/templates";
export { findBase, makeBaseScript, type BaseKind, type BaseOrder } from "./storage/base-templates";
export { listZfsSnapshots } from "./storage/zfs-snapshots";
