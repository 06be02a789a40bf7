import { readState, VERSIONS } from "../state";
import { versionView } from "./node-views";
import { notModelled, print } from "./output";

export function main(args: string[]): void {
  const { manager, container, common } = VERSIONS[readState().version];
  const running = `${manager}/${versionView().repoid}`;
  if (args.length === 0) return print(`pve-manager/${running} (running kernel: 6.14.11-4-pve)`);
  if (!/^(-v|--verbose)$/.test(args.join(" "))) throw notModelled(`'pveversion ${args.join(" ")}'`);
  print(`pve-manager: ${manager} (running version: ${running})`);
  print(`libpve-common-perl: ${common}\npve-container: ${container}`);
}
