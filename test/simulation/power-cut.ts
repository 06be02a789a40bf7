// What a Proxmox command leaves on the cluster in memory when the power fails half way, and what the boot then does.
import type { Action } from "../../provider/plan";
import { parseVolume, type ConfigValues, type Unatomic } from "../../provider/proxmox";
import { disksOf, Refused, type Cluster, type Container } from "./cluster";

/** The volumes that these options ask for, in no config. */
function allocate(cluster: Cluster, { id, node }: Pick<Container, "id" | "node">, options: ConfigValues, ctime = 0) {
  const wanted = disksOf(options).flatMap((disk) => (/:[\d.]+$/.test(disk.id) ? disk.storage! : []));
  for (const storage of options.storage ? [options.storage] : wanted)
    cluster.volume(node, cluster.allocate(node, storage, id)).ctime = ctime;
}

/** `urn` is of the resource that has noted the ID. */
export function leaveHalfMade(cluster: Cluster, id: number, node: string, options: ConfigValues, urn: string): void {
  const since = cluster.next() * 1000;
  const values = { lock: "create" };
  cluster.containers.set(id, { id, node, notes: "", values, raw: [], pending: {}, snapshots: {} });
  cluster.notedIds.set(`${id} ${urn}`, since);
  allocate(cluster, { id, node }, options, since);
  cluster.touch(id);
}

/** Does the first half of the action, and gives the command that it was. Nothing for one that has no such half. */
export function leaveHalfDone(cluster: Cluster, container: Container, action: Action): Unatomic | undefined {
  const { values, snapshots, node } = container;
  const locked = (lock: string, verb: Unatomic["verb"], snapshot?: string): Unatomic => {
    values.lock = lock;
    return { verb, snapshot };
  };
  const section = (more = {}) => ({ values: { rootfs: values.rootfs, ...more }, raw: [] });
  switch (action.kind) {
    case "snapshot":
      snapshots[action.name] = section({ snapstate: "prepare" });
      return locked("snapshot", "snapshot", action.name);
    case "deleteSnapshot":
      snapshots[action.name] = section({ snapstate: "delete" });
      return locked("snapshot-delete", "delsnapshot", action.name);
    case "rollBack": {
      cluster.requireNewest(container, action.name);
      const root = cluster.volume(node, parseVolume(snapshots[action.name].values.rootfs).id);
      root.contents = root.snapshots[action.name];
      return locked("rollback", "rollback", action.name);
    }
    case "backUp":
      if (container.pid !== undefined) snapshots.vzdump = section();
      return locked("backup", "vzdump", "vzdump");
    case "moveDisk":
      allocate(cluster, container, { storage: action.storage });
      return locked("disk", "move-volume");
    case "migrate":
      return locked("migrate", "migrate");
    case "fillVolume":
      return locked("mounted", "mount");
    case "setOptions":
      allocate(cluster, container, action.set);
      return { verb: "set" };
    default:
      return undefined;
  }
}

/** The node's other containers come back as they were. */
export function boot(cluster: Cluster, container: Container): void {
  const { values } = container;
  container.pid = undefined;
  cluster.touch(container.id);
  if (values.onboot !== "1" || (values.lock ?? "backup") !== "backup") return;
  delete values.lock;
  try {
    cluster.start(container);
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
  }
}
