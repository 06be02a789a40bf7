import { ExitCode } from "../../errors";
import { mountsIn } from "../../model";
import { canSnapshot, isOn, parseVolume } from "../../proxmox";
import { ask, guestOf, refusal, type Situation } from "../situation";

/** vzdump cannot keep its copy on these, as it does on a storage with a file system of Linux's. */
const WITHOUT_ROOM = ["pbs", "cifs"];

const inMib = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MiB`;

/** Without a snapshot, vzdump first copies a running container onto the node's own disk, and may fill that. */
export function requireRoomForCopy(s: Situation, storage: string): void {
  const { ctid, node, config, runtime } = guestOf(s);
  const { storageTypes } = s.observed.inventory;
  const mounts = mountsIn(config.current).filter(({ volume }) => volume.storage && isOn(volume.properties.backup));
  const saved = [{ path: "/", volume: parseVolume(config.current.rootfs) }, ...mounts];
  const hasSnapshots = saved.every(({ volume }) => canSnapshot(storageTypes.get(volume.storage ?? "")));
  if (!runtime || hasSnapshots || !WITHOUT_ROOM.includes(storageTypes.get(storage) ?? "")) return;
  const room = ask(s, { about: "copyRoom", paths: saved.map(({ path }) => path) });
  if (!room || room.neededBytes < room.freeBytes) return;
  throw refusal(
    ExitCode.noSpace,
    `To back container ${ctid} up while it runs, Proxmox would copy its ${inMib(room.neededBytes)} to ${room.folder} on node ${node}, which has ${inMib(room.freeBytes)} free.`,
    "Name a larger folder as `tmpdir` in /etc/vzdump.conf there, or move the container to a storage with snapshots. Nothing was begun.",
  );
}
