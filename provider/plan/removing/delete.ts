import { ExitCode } from "../../errors";
import { describeOwner } from "../../model";
import { backupStorageProblem, disksIn, requireQuorum, storagesOf } from "../../proxmox";
import { setCourse } from "../checks/course";
import { leaveJobsOfLost } from "../config/backup-job";
import { removeLeftovers } from "../creating/new-disks";
import { absenceOf, findCopies, isHalfMade } from "../finding/locate";
import { misfits } from "../finding/ownership";
import { backupStorageOf, whyKept } from "../gates/whose-volume";
import { requireUnprotected } from "../gates/disk-loss";
import { clearHalfMade, mendCutOff, wasDestroyCutOff } from "../recovery/power-cut";
import { awaitUnlock } from "../running";
import { allGuests, ask, every, factsOf, guestOf, last, refusal, tell, type Rule } from "../situation";
import { requireOtherRelease } from "../software/release";
import { makeWay, surroundingsOf } from "./replace";

const requireDeletable: Rule = (s) => {
  const { ctid, node, config } = guestOf(s);
  if (last(s, "setCourse")) return undefined;
  requireQuorum(s.observed.inventory);
  requireUnprotected(s);
  const storage = backupStorageOf(s);
  const problem = storage === undefined ? undefined : backupStorageProblem(factsOf(s, node), storage, "backupTo");
  if (problem) throw problem.with({ problem: `${problem.problem} So container ${ctid} was left as it is.` });
  // Proxmox frees one disk after another, and gives up at the first that it cannot reach.
  const disks = disksIn(config);
  const { storages } = storagesOf(disks.map(({ id }) => id)).length > 1 ? factsOf(s, node) : { storages: [] };
  const offline = disks.find((disk) => storages.some(({ name, active }) => name === disk.storage && !active));
  if (!offline) return undefined;
  throw refusal(
    ExitCode.storageOffline,
    `Container ${ctid} was left as it is: the storage of ${offline.id} is disabled or offline.`,
    `Bring it back. Or leave that volume on it, by running on node ${node}: sed -i '/^${offline.slot}:/d' /etc/pve/lxc/${ctid}.conf`,
    "delete",
  );
};

const destroy: Rule = (s) => {
  const names = surroundingsOf(s);
  const words =
    names.length > 0 ? tell(s, "warn", `Container ${guestOf(s).ctid} goes with ${names.join(", ")}.`) : undefined;
  return words ?? removeLeftovers(s) ?? { kind: "destroy" };
};

export const DELETE: Rule[] = [
  mendCutOff,
  awaitUnlock,
  requireDeletable,
  requireOtherRelease,
  setCourse,
  makeWay,
  destroy,
];

/** After `pulumi state rename`, two names in one state can stand for one container. */
const sayWhoHasIt: Rule = (s) =>
  tell(s, "info", `Container ${s.observed.ctid} stays: ${describeOwner(s.desired.keptBy!)} has it now.`);

export const LEAVE: Rule[] = [sayWhoHasIt];

/** A delete says what it kept, or that it kept nothing. */
const sayWhatIsLeft: Rule = (s) => {
  const destroyed = last(s, "destroy");
  if (!destroyed) return undefined;
  const backup = last(s, "backUp")?.result;
  const forgotten = every(s, "editConfig").flatMap(({ action, guest }) =>
    disksIn(guest!.config).flatMap(({ id, slot }) => (action.edit.forget?.includes(slot) ? id : [])),
  );
  const kept = [...(backup ? [`its backup ${backup}`] : []), ...forgotten];
  const otherwise = wasDestroyCutOff(s)
    ? "Any backup of it is from the earlier delete, which was cut off."
    : "Nothing of it was kept; `backupTo` would take a backup first.";
  const words = kept.length > 0 ? `Kept: ${kept.join(", ")}.` : otherwise;
  return tell(s, "info", `Container ${s.observed.ctid} is deleted with its disks. ${words}`);
};

/** Release 0.1.0 rebuilt by destroying the container. If that broke off, its volumes are in no config. */
const freeVolumesOfRebuild: Rule = (s) => {
  const { ctid, node = "" } = s.desired.stored ?? {};
  const volumes = s.memory.installed ? [] : Object.values(s.memory.volumes);
  const storages = storagesOf(volumes).filter((name) => s.observed.inventory.storageTypes.has(name));
  const stored = storages.length > 0 ? ask(s, { about: "volumes", node, storages, isFresh: true }) : [];
  const own = stored.find(({ vmid, volid }) => vmid === ctid && volumes.includes(volid) && !whyKept(s, volid, true));
  return own && { kind: "freeVolume", node, volume: own.volid };
};

const clearAway: Rule = (s) => {
  const { stored, successor, run } = s.desired;
  const { inventory } = s.observed;
  if (!stored || last(s, "destroy") || last(s, "startOver") || last(s, "finishDestroy")) return undefined;
  const removal = isHalfMade(inventory, stored.ctid) ? clearHalfMade(s) : undefined;
  if (removal) return removal;
  const { replacement, isHalfDestroyed, takenBy } = absenceOf(inventory, stored);
  if (replacement) {
    const fits = successor && misfits(replacement, inventory.config(stored.ctid), successor).length === 0;
    const { token } = replacement;
    return fits ? undefined : { kind: "track", ctid: stored.ctid, token, as: "replacement", remember: { token } };
  }
  if (isHalfDestroyed) return { kind: "finishDestroy" };
  const { restored, warnings } = findCopies(allGuests(s), stored, run);
  if (restored && successor) throw restored;
  const taken = takenBy && `The container is gone already. Its ID now belongs to ${takenBy}, which is left alone.`;
  const words = [...warnings, restored && `${restored.problem} That one is left alone.`, taken].filter(
    (text) => text !== undefined,
  );
  return tell(s, "warn", ...words) ?? (takenBy === undefined ? freeVolumesOfRebuild(s) : undefined);
};

export const DELETE_WHAT_IS_GONE: Rule[] = [sayWhatIsLeft, clearAway, leaveJobsOfLost];
