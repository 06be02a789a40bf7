import { CLAIM_SECONDS, hints, usableStorages, type StoredItem } from "../../proxmox";
import { isHalfMade } from "../finding/locate";
import { whyNotOurs } from "../gates/whose-volume";
import { allGuests, ask, factsOf, tell, type Rule } from "../situation";

/** The others give no time for a volume, or that of its last change. */
const DATED_TYPES = ["lvm", "lvmthin"];

/** Removes what a create or restore of this resource has left when the power failed, also of a scratch container. */
export const clearHalfMade: Rule = (s) => {
  const all = allGuests(s);
  for (const { id: ctid, node } of all.guests.values()) {
    if (!isHalfMade(all, ctid) || !all.members.some(({ name, online }) => name === node && online)) continue;
    const since = ask(s, { about: "cutOffCreate", node, ctid });
    if (since === undefined) continue;
    const storages = usableStorages(factsOf(s, node), "rootdir").map(({ name }) => name);
    const named = ask(s, { about: "volumes", node, storages, isFresh: true }).filter(
      ({ vmid, content, volid }) => vmid === ctid && content !== "backup" && !whyNotOurs(s, volid),
    );
    // An earlier container with this ID may have left a volume that its owner wants.
    const isOfThatCreate = ({ volid, ctime = 0 }: StoredItem): boolean =>
      DATED_TYPES.includes(all.storageTypes.get(volid.split(":")[0] ?? "") ?? "") &&
      ctime >= since &&
      ctime <= since + CLAIM_SECONDS;
    const volumes = named.filter(isOfThatCreate).map(({ volid }) => volid);
    const doubts = named
      .filter(({ volid }) => !volumes.includes(volid))
      .map(
        ({ volid }) =>
          `The volume ${volid} may be of that too, or older. If you do not need it, run on node ${node}: ${hints.freeVolume(volid)}`,
      );
    const words = `An earlier run was cut off while Proxmox made container ${ctid}, so what is left of that is removed.`;
    return tell(s, "warn", words, ...doubts) ?? { kind: "removeHalfMade", node, ctid, volumes };
  }
  return undefined;
};
