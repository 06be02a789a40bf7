export type { Attachment } from "./attach";
export { connect, type Connection } from "./connection";
export { addressOf, type ConnectionSettings } from "./endpoint";
export { isHostKeyRefusal } from "./host-keys";
export { command, quote } from "./quote";
export { connectionSettings } from "./settings";
export type { CommandResult, RunOptions, Shell } from "./shell";
export { shippedScript } from "./shipped-script";
export { type ClusterMember, through } from "./through";
