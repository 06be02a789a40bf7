export { badReply, linesOf, runBatch } from "./batch";
export { Cluster, type Guest } from "./cluster";
export * as commands from "./commands";
export type { NodeCommand } from "./commands";
export { parseConfig, slotsOf, type ConfigValues, type GuestConfig, type RawLine } from "./config";
export { describeGuest, requireQuorum, type Inventory, type Member } from "./inventory";
export { requireBridge, type NodeFacts, type Storage } from "./node-facts";
export {
  formatProperties,
  GIB,
  isOn,
  parseProperties,
  parseVolume,
  splitList,
  storagesOf,
  type Properties,
  type Volume,
} from "./property-string";
export { awaitIdle, openLog, runCommand, type Outcome } from "./run-command";
export { awaitAddressBriefly } from "./runtime";
export { chooseStorage, listContent, usableStorages, type StorageUse } from "./storage";
export { newestTemplate } from "./templates";
export * from "./node-files";
