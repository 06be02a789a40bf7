export { command, quote } from "./quote";
export type { CommandResult, RunOptions, Shell } from "./shell";
export { shippedScript } from "./shipped-script";
