import { ExitCode } from "../../errors";
import {
  CLAIM_SECONDS,
  hints,
  parseVolume,
  usableStorages,
  type CutOff,
  type StoredItem,
  type Unatomic,
} from "../../proxmox";
import { isHalfMade } from "../finding/locate";
import { borrowedVolumes } from "../gates/whose-volume";
import { isMadeHere } from "../scope";
import { allGuests, ask, every, factsOf, guestOf, last, refusal, tell, type Rule, type Situation } from "../situation";

// What a Proxmox command of ours has left when the power failed. What is provably its own goes; the rest is named.

/** The others give no time for a volume, or that of its last change. */
const DATED_TYPES = ["lvm", "lvmthin"];

const LOCKS: Record<Unatomic["verb"], string[]> = {
  ...{ snapshot: ["snapshot", "snapshot-delete"], delsnapshot: ["snapshot-delete"], rollback: ["rollback"] },
  ...{ vzdump: ["backup", "snapshot", "snapshot-delete"], migrate: ["migrate"], "move-volume": ["disk"] },
  ...{ mount: ["mounted"], set: [], destroy: [] },
};

/** The volumes that are named after the container, and in no config. */
function strayVolumes(s: Situation, node: string, ctid: number): StoredItem[] {
  const storages = usableStorages(factsOf(s, node), "rootdir").map(({ name }) => name);
  return ask(s, { about: "volumes", node, storages, isFresh: true })
    .filter(({ vmid, content }) => vmid === ctid && content !== "backup")
    .filter(({ volid }) => allGuests(s).usersOf(volid).length === 0 && !borrowedVolumes(s).includes(volid));
}

const doubtOf = (node: string, { volid }: StoredItem): string =>
  `The volume ${volid} is in no config. It may be left from that, or be older. If you do not need it, run on node ${node}: ${hints.freeVolume(volid)}`;

/** Of a create or restore of this resource, also of a scratch container. */
export const clearHalfMade: Rule = (s) => {
  const all = allGuests(s);
  for (const { id: ctid, node } of all.guests.values()) {
    if (!isHalfMade(all, ctid) || !all.members.some(({ name, online }) => name === node && online)) continue;
    const since = ask(s, { about: "cutOffCreate", node, ctid });
    if (since === undefined) continue;
    // An earlier container with this ID may have left a volume that its owner wants.
    const isOfThatCreate = ({ volid, ctime = 0 }: StoredItem): boolean =>
      DATED_TYPES.includes(all.storageTypes.get(volid.split(":")[0] ?? "") ?? "") &&
      ctime >= since &&
      ctime <= since + CLAIM_SECONDS;
    const strays = strayVolumes(s, node, ctid);
    const volumes = strays.filter(isOfThatCreate).map(({ volid }) => volid);
    const doubts = strays.filter((item) => !isOfThatCreate(item)).map((item) => doubtOf(node, item));
    const words = `An earlier run was cut off while Proxmox made container ${ctid}, so what is left of that is removed.`;
    return tell(s, "warn", words, ...doubts) ?? { kind: "removeHalfMade", node, ctid, volumes };
  }
  return undefined;
};

/** Whether this call has found that an earlier destroy, which had passed the gate, was cut off. */
export const wasDestroyCutOff = (s: Situation): boolean =>
  every(s, "look").some(
    ({ action, result }) =>
      action.question.about === "cutOffCommand" && (result as CutOff | undefined)?.verb === "destroy",
  );

/** Proxmox frees the root disk first. Without it the container cannot have run since, nor be backed up. */
export function isHalfFreed(s: Situation): boolean {
  if (!wasDestroyCutOff(s)) return false;
  const { node, config } = guestOf(s);
  const { id, storage } = parseVolume(config.current.rootfs);
  const stored = storage ? ask(s, { about: "volumes", node, storages: [storage], isFresh: true }) : [];
  return !stored.some(({ volid }) => volid === id);
}

function requireDelete(s: Situation): undefined {
  if (s.desired.goal === "delete") return undefined;
  throw refusal(
    ExitCode.missingInput,
    `The delete of container ${guestOf(s).ctid} was cut off when its root disk was already gone.`,
    "Take it out of the program for one `pulumi up`, which finishes that. `restoreFrom` then brings back a backup of it.",
  );
}

/** Of any other command. A lock that it cannot have set, or that a task may hold, is left to `awaitUnlock`. */
export const mendCutOff: Rule = (s) => {
  const { guest } = s.observed;
  if (!guest || isMadeHere(s) || last(s, "setCourse") || last(s, "mendCutOff")) return undefined;
  const { ctid, node, config } = guest;
  const { lock } = config.current;
  const cutOff = ask(s, { about: "cutOffCommand" });
  if (isHalfFreed(s)) return requireDelete(s);
  if (!cutOff || (lock !== undefined && !(cutOff.isIdle && LOCKS[cutOff.verb].includes(lock)))) return undefined;
  const { verb, snapshot = "", isIdle } = cutOff;
  const section = isIdle ? config.snapshotConfigs[snapshot] : undefined;
  const isUseless = section?.values.snapstate !== undefined || verb === "vzdump";
  // The lock has kept it stopped, so to finish the rollback discards nothing new.
  const finish = section && (isUseless ? "delsnapshot" : lock === "rollback" ? "rollback" : undefined);
  const what = `\`${verb === "vzdump" ? verb : `pct ${verb}`}\``;
  const words = [
    `An earlier run was cut off during ${what} of container ${ctid}, as by a power cut.`,
    lock && "The lock that it left is removed.",
    finish && (finish === "rollback" ? "The rollback is finished." : `The snapshot ${snapshot} is deleted.`),
    verb === "migrate" && "`helper-container doctor` lists any copy of a disk that it left on the other node.",
  ];
  const strays = verb === "set" || verb === "move-volume" ? strayVolumes(s, node, ctid) : [];
  const told = tell(s, "warn", words.filter(Boolean).join(" "), ...strays.map((item) => doubtOf(node, item)));
  return told ?? { kind: "mendCutOff", cutOff, lock, finish };
};
