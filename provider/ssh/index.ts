export { connect, type Connection } from "./connection";
export type { ConnectionSettings } from "./endpoint";
export { command, quote } from "./quote";
export { connectionSettings } from "./settings";
export type { CommandResult, RunOptions, Shell } from "./shell";
export { shippedScript } from "./shipped-script";
export { type ClusterMember, through } from "./through";
