import { readState } from "../state";
import { listFolder } from "../system";
import { notModelled, print } from "./output";
import { listVolumes, pathOf } from "./storage";

export function main(args: string[]): void {
  if (args.join(" ") !== "list -H -t snapshot -o name") throw notModelled(`'zfs ${args.join(" ")}'`);
  const pools = readState().storages.filter(({ type }) => type === "zfspool");
  for (const { volid, folder } of pools.flatMap((pool) => listVolumes(pool)))
    for (const entry of listFolder(folder).filter((name) => name.startsWith("snapshot-")))
      print(`${pathOf(volid).slice(1)}@${entry.replace("snapshot-", "")}`);
}
