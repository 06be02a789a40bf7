import { ExitCode, type HelperError } from "../../errors";
import {
  areChained,
  clashIn,
  containerWideRanges,
  DEFAULT_MAP,
  entriesOf,
  exceptionsIn,
  hostIdOf,
  mapOf,
} from "../../model";
import { mountsIn, rangesOf, same, shiftsBetween, tidy, wholeMap, without } from "../../model";
import type { Claims, FolderOwner, IdRange, MountOwner, NodeChoices } from "../../model";
import { hasContainerVersion, isOn, type NodeFacts, type NodeFolder } from "../../proxmox";
import { whyNotOurs } from "../gates/whose-volume";
import { requireInterruptible } from "../gates/stop";
import { ask, guestOf, isRunning, refusal, type Situation } from "../situation";
import type { Checked, NodeCheck } from "./node-check";

const FIRST_WITH_MOUNT_MAPS = "6.1.6";

const refuse = (problem: string, remedy: string): HelperError =>
  refusal(ExitCode.invalidInput, problem, `${remedy} Nothing was changed.`);

function requireOneMap(exceptions: readonly IdRange[]): void {
  const clash = clashIn(exceptions);
  if (clash)
    throw refuse(
      `The container has one ID map for all its mounts, and in that ${clash}.`,
      "Make `idmap` and the mounts' `owner` agree.",
    );
}

/** `exceptions` are those of the container's map; nothing for a privileged one. */
function chooseMap(
  hostPath: string,
  wanted: MountOwner,
  folder: NodeFolder,
  exceptions: IdRange[] | undefined,
  facts: NodeFacts,
): FolderOwner {
  const owner = { ...wanted, hostUid: wanted.hostUid ?? folder.uid, hostGid: wanted.hostGid ?? folder.gid };
  const ranges = rangesOf(owner);
  if (ranges.every(({ type, id, hostId }) => hostId === (exceptions ? hostIdOf(wholeMap(exceptions), type, id) : id)))
    return owner;
  const subject = `${hostPath} belongs to ${owner.hostUid}:${owner.hostGid} on the node`;
  if (!exceptions)
    throw refuse(`${subject}, and a privileged container sees it so.`, "Remove `owner`, or give it those IDs.");
  const clash = clashIn([...without(exceptions, ranges, true), ...ranges]);
  if (clash) throw refuse(`${subject}, so ${clash}.`, "Give `owner` the IDs that the container has for these already.");
  if (hasContainerVersion(facts, FIRST_WITH_MOUNT_MAPS) && folder.isMappable) return { ...owner, mappedBy: "mount" };
  if (ranges.some(({ id, hostId }) => id === 0 || hostId === 0)) {
    throw refuse(
      `${subject}. Neither this node nor that folder's file system can map one mount, and to map root for the whole container would weaken it.`,
      "Use IDs other than 0, inside and on the node. To do it all the same, say so in `idmap`.",
    );
  }
  return { ...owner, mappedBy: "container" };
}

/** Decides how each bound folder that is about to change gets its `owner`. */
export function chooseFolderOwners(
  s: Situation,
  facts: NodeFacts,
  check: NodeCheck,
): Checked<Pick<NodeChoices, "folderOwners">> {
  const { spec, fields, node, memory } = check;
  const config = check.gets === "all disks" ? undefined : check.guest?.config;
  const isUnprivileged = config ? isOn(config.values.unprivileged) : spec.settings.unprivileged !== false;
  if (spec.idmap && !isUnprivileged)
    throw refuse("`idmap` is for an unprivileged container.", "Remove it: a privileged one has the node's IDs.");
  const byHand = config ? without(exceptionsIn(config), containerWideRanges(memory.claims?.folderOwners)) : [];
  const exceptions = spec.idmap ?? (fields.includes("idmap") ? [] : byHand);

  const [folderOwners, warnings]: [Record<string, FolderOwner>, string[]] = [{}, []];
  for (const [path, { hostPath, owner }] of Object.entries(spec.mounts ?? {})) {
    if (!hostPath || !owner || !fields.includes(`mounts:${path}`)) continue;
    const folder = ask(s, { about: "hostFolder", node, path: hostPath });
    const chosen = chooseMap(hostPath, owner, folder, isUnprivileged ? exceptions : undefined, facts);
    if (chosen.mappedBy && chosen.hostUid === 0 && owner.hostUid === undefined && !check.gets)
      warnings.push(
        `${hostPath} belongs to the node's root, so what uid ${owner.uid} writes there does too. \`hostUid: 0\` ends this warning.`,
      );
    folderOwners[path] = chosen;
  }
  requireOneMap([...exceptions, ...containerWideRanges(folderOwners)]);
  return { folderOwners, warnings };
}

/** The ID map that `idmap` and the owners of bound folders call for. Refuses what cannot work, while the container runs. */
export function chooseIdMap(
  s: Situation,
  fields: readonly string[],
  choices: NodeChoices,
): Required<Pick<Claims, "folderOwners">> & { exceptions: IdRange[] } {
  const { spec } = s.desired;
  const { config } = guestOf(s);
  const former = s.memory.claims?.folderOwners ?? {};
  const unchanged = Object.entries(former).filter(([path]) => !entriesOf(fields, "mounts").includes(path));
  const folderOwners = { ...Object.fromEntries(unchanged), ...choices.folderOwners };
  // Exceptions that somebody wrote by hand stay until the program has an `idmap`.
  const others = fields.includes("idmap")
    ? (spec.idmap ?? [])
    : without(exceptionsIn(config), without(containerWideRanges(former), spec.idmap ?? []));
  const exceptions = tidy([...others, ...containerWideRanges(folderOwners)]);
  if (same(exceptionsIn(config), exceptions)) return { folderOwners, exceptions };

  requireOneMap(exceptions);
  const shifts = shiftsBetween(mapOf(config), wholeMap(exceptions));
  if (areChained(shifts))
    throw refuse(
      "The new ID map gives an ID of the node to another ID inside.",
      "Take it out of the map in one `pulumi up`, and put it back in the next.",
    );
  if (isRunning(s)) requireInterruptible(s, "a change", "The container's ID map must change. That");

  // IDs that the default gives stand for files that the container made. Others are the node's own choice.
  const ids = shifts
    .map(({ type, id, count }) => ({ type, first: id, count }))
    .filter(({ first }) => DEFAULT_MAP.some(({ hostId, count }) => first >= hostId && first < hostId + count));
  for (const { path, volume } of ids.length > 0 ? mountsIn(config.values) : []) {
    if (volume.storage !== undefined && whyNotOurs(s, volume.id))
      throw refuse(
        `A new ID map could orphan files on ${volume.id}, whose owners are not ours to change.`,
        `To change it all the same, remove the mount at ${path} first, in a \`pulumi up\` of its own, and mend the owners yourself.`,
      );
    const found = volume.storage === undefined ? ask(s, { about: "ownedFile", path: volume.id, ids }) : undefined;
    if (found === undefined) continue;
    const changes = shifts.map(({ type, id, hostId }) => `${type} ${id} to ${hostId}`).join(", ");
    throw refuse(
      `With the new ID map ${found}, which is bound at ${path}, would belong to nobody inside.`,
      `A folder of the node is never chowned for you. Change its files from ${changes}.`,
    );
  }
  return { folderOwners, exceptions };
}
