import * as z from "zod/mini";
import type { Volume } from "../../proxmox";
import { rangesOf, type FolderOwner } from "../config/what-we-wrote";
import { formatRange, hostIdOf, ID_COUNT, mapOf, parseRanges, type IdType } from "../config/id-map";
import type { MountOwner } from "../stored/spec";
import type { View } from "./definition";
import { hostId, input, object, optional, whole } from "./schemas";

const guestId = input(
  whole(0, "expected an ID from 0 to 65535").check(z.lt(ID_COUNT, "expected an ID from 0 to 65535")),
);

export const owner = object({ uid: guestId, gid: guestId, hostUid: optional(hostId), hostGid: optional(hostId) });

export const CONTAINER_WIDE =
  "Where the node or the folder's file system cannot map the IDs of one mount, the container's own map changes instead: " +
  "while it is stopped, with the owners of its files, and /etc/subuid and /etc/subgid of the node get the IDs that they lack";

/** The wanted owner if the mount's map, or the container's, makes it the folder's. Else the one that the mount has. */
export function readBindOwner(
  { guest, spec, memory }: View,
  path: string,
  { properties }: Volume,
): MountOwner | undefined {
  const own = parseRanges(properties.idmap ?? "");
  const wanted = spec.mounts?.[path]?.owner;
  if (wanted) {
    const known = memory.claims?.folderOwners?.[path];
    const onNode = (type: IdType): number | undefined => hostIdOf([...own, ...mapOf(guest.config)], type, wanted[type]);
    const { hostUid = known?.hostUid, hostGid = known?.hostGid } = wanted;
    if (onNode("uid") === hostUid && onNode("gid") === hostGid) return wanted;
  }
  const [user, group] = own;
  if (own.length !== 2 || user?.type !== "uid" || group?.type !== "gid" || user.count + group.count !== 2)
    return undefined;
  return { uid: user.id, gid: group.id, hostUid: user.hostId, hostGid: group.hostId };
}

/** The mount's `idmap` in Proxmox. */
export const mountMapFor = (folder: FolderOwner | undefined): string | undefined =>
  folder?.mappedBy === "mount"
    ? rangesOf(folder)
        .map((range) => formatRange(range, ":"))
        .join(";")
    : undefined;
