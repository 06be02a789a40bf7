import { ExitCode, HelperError } from "../errors";
import { clashIn, exceptionsIn, hostIdOf, rangesOf, wholeMap, without, containerWideRanges } from "../model";
import type { FolderOwner, IdRange, MountOwner, NodeChoices } from "../model";
import { hasContainerVersion, isOn, readFolder, type NodeFacts, type NodeFolder } from "../proxmox";
import type { Operation } from "./operation";
import type { PreflightRequest } from "./preflight";

const FIRST_WITH_MOUNT_MAPS = "6.1.6";

const refuse = (problem: string, remedy: string): HelperError =>
  new HelperError(ExitCode.invalidInput, problem, { phase: "preflight", remedy });

export function requireOneMap(exceptions: readonly IdRange[]): void {
  const clash = clashIn(exceptions);
  if (clash)
    throw refuse(
      `The container has one ID map for all its mounts, and in that ${clash}.`,
      "Make `idmap` and the mounts' `owner` agree. Nothing was changed.",
    );
}

/** `exceptions` are those of the container's map; nothing for a privileged one. */
function chooseMap(
  hostPath: string,
  wanted: MountOwner,
  folder: NodeFolder,
  exceptions: IdRange[] | undefined,
  hasMountMaps: boolean,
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
  if (hasMountMaps && folder.isMappable) return { ...owner, mappedBy: "mount" };
  if (ranges.some(({ id, hostId }) => id === 0 || hostId === 0)) {
    throw refuse(
      `${subject}. Neither this node nor that folder's file system can map one mount, and to map root for the whole container would weaken it.`,
      "Use IDs other than 0, inside and on the node. To do it all the same, say so in `idmap`.",
    );
  }
  return { ...owner, mappedBy: "container" };
}

/** Decides how each bound folder that is about to change gets its `owner`. */
export async function chooseFolderOwners(
  op: Operation,
  facts: NodeFacts,
  request: PreflightRequest,
): Promise<NodeChoices["folderOwners"]> {
  const { spec, fields, inventory, node, memory } = request;
  const config = request.gets === "all disks" ? undefined : request.guest?.config;
  const isUnprivileged = config ? isOn(config.values.unprivileged) : spec.settings.unprivileged !== false;
  if (spec.idmap && !isUnprivileged)
    throw refuse("`idmap` is for an unprivileged container.", "Remove it: a privileged one has the node's IDs.");
  const byHand = config ? without(exceptionsIn(config), containerWideRanges(memory.claims?.folderOwners)) : [];
  const exceptions = spec.idmap ?? (fields.includes("idmap") ? [] : byHand);

  const owners: Record<string, FolderOwner> = {};
  for (const [path, { hostPath, owner }] of Object.entries(spec.mounts ?? {})) {
    if (!hostPath || !owner || !fields.includes(`mounts:${path}`)) continue;
    const folder = await readFolder(op.cluster.shell(inventory, node), hostPath);
    const chosen = chooseMap(
      hostPath,
      owner,
      folder,
      isUnprivileged ? exceptions : undefined,
      hasContainerVersion(facts, FIRST_WITH_MOUNT_MAPS),
    );
    if (chosen.mappedBy && chosen.hostUid === 0 && owner.hostUid === undefined && !request.gets)
      op.report.warn(
        `${hostPath} belongs to the node's root, so what uid ${owner.uid} writes there does too. \`hostUid: 0\` ends this warning.`,
      );
    owners[path] = chosen;
  }
  requireOneMap([...exceptions, ...containerWideRanges(owners)]);
  return owners;
}
