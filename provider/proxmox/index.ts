export { backupStorageProblem, listBackups, vzdump } from "./backups";
export { badReply, linesOf, runBatch } from "./batch";
export { Cluster, type Guest } from "./cluster";
export * as commands from "./commands";
export type { NodeCommand } from "./commands";
export { disksIn, freeUnusedSlots, parseConfig, sameNotes, slotsOf } from "./config";
export type { ConfigValues, GuestConfig, RawLine } from "./config";
export { editConfig } from "./config-file";
export * from "./guest-folders";
export * from "./inside";
export { describeGuest, requireQuorum, type Inventory, type Member } from "./inventory";
export { checkMigration } from "./migration";
export {
  hasContainerVersion,
  requireBridge,
  requireContainerVersion,
  type NodeFacts,
  type Storage,
} from "./node-facts";
export * from "./node-files";
export * from "./node-ids";
export * from "./property-string";
export { awaitIdle, openLog, runCommand, type Outcome } from "./run-command";
export { awaitAddressBriefly } from "./runtime";
export {
  chooseStorage,
  listContent,
  overcommitment,
  usableStorages,
  type StorageUse,
  type StoredItem,
} from "./storage";
export type { Surroundings } from "./surroundings";
export { newestTemplate, type TemplateWish } from "./templates";
export { findBase, makeBaseScript, type BaseKind, type BaseOrder } from "./base-templates";
