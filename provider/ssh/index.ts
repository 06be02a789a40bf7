export type { Attachment } from "./attach";
export { connect, type Connection } from "./connection";
export { addressOf, type ConnectionSettings } from "./hosts/endpoint";
export { isHostKeyRefusal } from "./login/host-keys";
export { command, quote } from "./quote";
export { connectionSettings } from "./hosts/settings";
export type { CommandResult, RunOptions, Shell } from "./shell";
export { shippedScript } from "./shipped-script";
export { type ClusterMember, through } from "./through";
