// What `doctor` says of things that a run which was cut off may have left on the nodes.
import { isScratch, readMarker } from "../../model";
import { isHalfMade } from "../../plan";
import { hints, listContent, usableStorages, type Cluster, type Inventory } from "../../proxmox";
import type { Check } from "./checks";

function ofContainer(all: Inventory, ctid: number): string[] {
  const { description, current } = all.config(ctid);
  if (isHalfMade(all, ctid)) return [`Container ${ctid} is half made: ${hints.removeHalfMade(ctid)}`];
  if (current.lock === "destroyed") return [`Container ${ctid} is half destroyed: ${hints.finishDestroy(ctid)}`];
  if (isScratch(description)) return [`Container ${ctid} only made disks for another: ${hints.removeHalfMade(ctid)}`];
  const isOursAndLocked = current.lock !== undefined && readMarker(description, ctid) !== undefined;
  return isOursAndLocked ? [`Container ${ctid} is locked (${current.lock}): ${hints.unlock(ctid)}`] : [];
}

/** Not those named after a VM or another's container, which may have them in ways that we do not read. */
async function strayVolumes(cluster: Cluster, all: Inventory, node: string): Promise<string[]> {
  const storages = usableStorages(await cluster.facts(all, node), "rootdir").map(({ name }) => name);
  const mayBeOurs = (id: number): boolean =>
    !all.guests.has(id) || isHalfMade(all, id) || readMarker(all.config(id).description, id) !== undefined;
  const items = storages.length > 0 ? await listContent(cluster.shell(all, node), node, storages) : [];
  return items
    .filter(({ vmid, content }) => content !== "backup" && vmid !== undefined && mayBeOurs(vmid))
    .filter(({ volid }) => all.usersOf(volid).length === 0)
    .map(({ volid }) => `The volume ${volid} is in no config: ${hints.freeVolume(volid)}`);
}

/** Never an error: a task may be at work on these, or their owner may want them. */
export async function checkLeftovers(cluster: Cluster, all: Inventory): Promise<Check> {
  const found: string[] = [];
  for (const { name: node } of all.members.filter(({ online }) => online)) {
    const containers = [...all.guests.values()].filter((one) => one.node === node && one.type === "lxc");
    const volumes = await strayVolumes(cluster, all, node).catch(() => ["Its storages could not be listed."]);
    const lines = [...containers.flatMap(({ id }) => ofContainer(all, id)), ...volumes];
    if (lines.length > 0) found.push(`On node ${node}:`, ...lines.map((line) => `  ${line}`));
  }
  if (found.length === 0) return { name: "leftovers", status: "ok", detail: "none" };
  return {
    name: "leftovers",
    status: "warning",
    detail: ["These may be left from a run that was cut off, as by a power cut.", ...found].join("\n"),
    remedy:
      "Run `pulumi up` first, which mends what is provably its own. Use a command above only if no task is at work " +
      "there, and you need nothing on that container or volume: a delete may have kept a volume on purpose.",
  };
}
