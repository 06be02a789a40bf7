import { ExitCode } from "../../errors";
import { entriesOf, findMount, mountFor, trimPath, type NodeChoices } from "../../model";
import {
  chooseStorage,
  describeGuest,
  disksIn,
  isOn,
  limitOf,
  overcommitment,
  parseVolume,
  slotsOf,
  storagesOf,
} from "../../proxmox";
import type { NodeFacts } from "../../proxmox";
import { isMountedElsewhere, otherUserOf } from "../gates/whose-volume";
import { allGuests, ask, refusal, type Situation } from "../situation";
import type { Checked, NodeCheck } from "./node-check";

/** Checks the space for new volumes, and gives those of earlier times that are still there to attach. */
export function checkVolumes(s: Situation, facts: NodeFacts, check: NodeCheck): Checked<Pick<NodeChoices, "volumes">> {
  const { node, spec, fields, memory } = check;
  const guest = check.gets === "all disks" ? undefined : check.guest;
  const unattached = entriesOf(fields, "mounts").filter(
    (path) =>
      spec.mounts?.[path]?.size !== undefined && !(guest && mountFor(guest.config.values, path)?.volume.storage),
  );
  const former = unattached.flatMap((path) => (memory.volumes[path] ? [[path, memory.volumes[path]] as const] : []));
  const storages = storagesOf(former.map(([, id]) => id)).filter((name) =>
    facts.storages.some((one) => one.name === name),
  );
  const stored =
    storages.length > 0 ? ask(s, { about: "volumes", node: guest?.node ?? node, storages, isFresh: true }) : [];

  const [volumes, warnings]: [Record<string, string>, string[]] = [{}, []];
  for (const [path, id] of former) {
    const { vmid } = stored.find(({ volid }) => volid === id) ?? {};
    if (vmid !== undefined && isMountedElsewhere(s, id) && !id.includes("subvol-")) {
      const problem = `The detached volume ${id} of ${path} is mounted in ${otherUserOf(s, id)}.`;
      throw refusal(ExitCode.invalidInput, problem, "Detach it there first: two mounts at once would ruin it.");
    }
    // A volume that is named after another ID may have been made for another guest since.
    if (vmid === undefined)
      warnings.push(`The detached volume ${id} of ${path} no longer exists, so an empty one is attached.`);
    else if (vmid === s.observed.ctid) volumes[path] = id;
    else
      warnings.push(
        `${path} gets an empty volume. It once had ${id}: if that still holds its files, name it as the mount's \`volume\`.`,
      );
  }
  const known = Object.values(memory.volumes);
  const strays = slotsOf(guest?.config.values ?? {}, "unused").flatMap(([, id]) => (known.includes(id) ? [] : id));
  for (const path of unattached.filter((one) => !memory.volumes[one] && strays.length > 0))
    warnings.push(
      `${path} gets an empty volume. If its files are on the detached ${strays.join(" or ")}, name that as the mount's \`volume\`.`,
    );

  const needed = new Map(guest && !check.gets ? [] : [[check.storage, spec.settings.disk ?? 0]]);
  for (const path of unattached.filter((candidate) => !(candidate in volumes))) {
    const { storage = check.storage, size = 0 } = spec.mounts?.[path] ?? {};
    needed.set(storage, (needed.get(storage) ?? 0) + size);
  }
  for (const [storage, gib] of needed)
    warnings.push(overcommitment(facts, chooseStorage(facts, "rootdir", storage, gib), gib) ?? "");
  return { volumes, warnings: warnings.filter(Boolean) };
}

/** Two containers that mount one disk would ruin its file system. They can share a dataset or folder, a `subvol`. */
export function checkBorrowedVolumes(
  s: Situation,
  facts: NodeFacts,
  { node, spec, fields, guest, archived }: NodeCheck,
): void {
  for (const [path, { volume }] of Object.entries(spec.mounts ?? {})) {
    if (volume === undefined || !fields.includes(`mounts:${path}`)) continue;
    const subject = `The volume ${volume} for ${path}`;
    const storage = chooseStorage(facts, "rootdir", parseVolume(volume).storage);
    if (!ask(s, { about: "volumes", node, storages: [storage], isFresh: true }).some(({ volid }) => volid === volume)) {
      const saved = archived && findMount(archived.current, path)?.volume;
      const remedy =
        saved && isOn(saved.properties.backup)
          ? `The backup holds its files. To get them back on a new volume, give the mount \`size: ${limitOf(saved) || 1}\` in place of \`volume\`.`
          : `\`pvesm list ${storage}\` on the node lists those that do. One whose container is gone counts only if the storage also allows the content "Disk image".`;
      throw refusal(ExitCode.missingInput, `${subject} does not exist on node ${node}.`, remedy);
    }
    const all = allGuests(s);
    const isElsewhereInside = (ctid: number): boolean =>
      disksIn(all.config(ctid)).some(
        ({ id, slot, properties }) => id === volume && !slot.startsWith("unused") && trimPath(properties.mp) !== path,
      );
    const user = all
      .usersOf(volume)
      .find(({ id, isAttached }) => isAttached && (id !== guest?.ctid || isElsewhereInside(id)));
    const entry = user && all.guests.get(user.id);
    if (entry && !volume.includes("subvol-"))
      throw refusal(
        ExitCode.invalidInput,
        `${subject} is mounted in ${describeGuest(all, entry)}.`,
        "Detach it there first: two mounts at once would ruin it.",
      );
  }
}
