import { ExitCode } from "../../errors";
import { mountsIn } from "../../model";
import { disksIn, isOn, limitOf, parseVolume } from "../../proxmox";
import type { Action, Kind } from "../actions";
import { freeHint, removeLeftovers, swapDisks, WAITING_SLOTS } from "../creating/new-disks";
import { requireRoom } from "../creating/restore";
import { takenIds } from "../creating/template";
import { whyNotOurs } from "../gates/whose-volume";
import { STARTS } from "../actions";
import { isMadeHere } from "../scope";
import {
  ask,
  factsOf,
  failureOf,
  guestOf,
  isRunning,
  last,
  refusal,
  stopFirst,
  type Rule,
  type Situation,
} from "../situation";
import { goesBack } from "../software/consent";
import { readRecord } from "../software/inside";
import { backupOfUpdate, ownSnapshots, passUpdate, wayBackOf } from "../software/update";

const PART_OF_UPDATE: Kind[] = ["runJob", "checkHealth", "restart", "start", "awaitAddress"];

/** Whether the call failed in the job of an upgrade, a patch or an updater, or before that had passed. */
export function hasUpdateFailed(s: Situation): boolean {
  const upToFailure = s.observed.history.slice(0, (s.observed.failedAt ?? -1) + 1).map(({ action }) => action);
  const turn = upToFailure.findLast(
    (action) =>
      action.kind === "changeRecord" ||
      (action.kind === "runJob" && (action.work.update ?? action.work.patch ?? action.work.upgrade)),
  );
  // A container that this call has made has nothing to go back to.
  return turn?.kind === "runJob" && !isMadeHere(s) && PART_OF_UPDATE.some((kind) => kind === failureOf(s)?.action.kind);
}

/** `pct restore --force` would delete today's disks first, also those that the backup lacks. So they are swapped. */
function restoreDisks(s: Situation, archive: string): Action {
  const { node, config } = guestOf(s);
  const disks = last(s, "makeDisks")?.result?.disks;
  if (disks) return stopFirst(s, "a rollback") ?? swapDisks(s, disks);
  const volumes = mountsIn(config.current).filter(({ volume }) => volume.storage && isOn(volume.properties.backup));
  const saved = [{ slot: "rootfs", volume: parseVolume(config.current.rootfs) }, ...volumes].map(
    ({ slot, volume }) => ({
      ...volume,
      slot,
      target: volume.storage ?? "",
    }),
  );
  if (saved.length > WAITING_SLOTS.length)
    throw refusal(
      ExitCode.snapshot,
      `It has more than ${WAITING_SLOTS.length} disks.`,
      `Restore ${archive} in Proxmox.`,
      "update",
    );
  const storages = requireRoom(factsOf(s, node), saved);
  const options = saved.map((disk) => [
    disk.slot,
    `${disk.target}:${limitOf(disk)}${disk.slot === "rootfs" ? "" : `,mp=${disk.properties.mp}`}`,
  ]);
  return (
    removeLeftovers(s) ?? {
      kind: "makeDisks",
      node,
      source: { archive },
      id: { avoid: takenIds(s, node, ask(s, { about: "volumes", node, storages, isFresh: true })) },
      options: { ...Object.fromEntries(options), onboot: "0", protection: "0" },
      slots: saved.filter(({ slot, id }) => slot === "rootfs" || !whyNotOurs(s, id)).map(({ slot }) => slot),
      exceptions: [],
    }
  );
}

/** The volume on which a newer snapshot, which is not ours to remove, has kept ZFS from going back. */
export const blockedVolume = (s: Situation): string | undefined =>
  /is not most recent snapshot on '([^']+)'/.exec(last(s, "rollBack")?.error?.message ?? "")?.[1];

function goBack(s: Situation): Action {
  const [wayBack = "", backup] = [wayBackOf(s), backupOfUpdate(s)];
  if (wayBack.includes(":")) return restoreDisks(s, wayBack);
  const { error } = last(s, "rollBack") ?? {};
  if (error && backup && blockedVolume(s)) return restoreDisks(s, backup);
  if (error) throw error;
  // ZFS goes back only to its newest snapshot. Those of later tries hold what is about to be discarded.
  const [newest = wayBack] = ownSnapshots(s, "update");
  if (newest !== wayBack) return { kind: "deleteSnapshot", name: newest };
  const { node, config } = guestOf(s);
  const local = factsOf(s, node).storages.filter(({ type, isShared }) => type === "lvmthin" && !isShared);
  const localExt4 = disksIn(config).flatMap(({ id, slot, storage }) =>
    !slot.startsWith("unused") && local.some(({ name }) => name === storage) ? id : [],
  );
  return { kind: "rollBack", name: wayBack, localExt4, mayFail: true };
}

/** The words for a way back that has been gone. */
export function rollbackWords(s: Situation): string | undefined {
  const rollback = last(s, "rollBack");
  const swap = last(s, "swapDisks", ["runJob"]);
  if (rollback && !rollback.error) {
    const since = last(s, "snapshot") ? "the update" : "the update that failed earlier";
    return `The container was rolled back, which discarded all that was written to its disks since ${since} began.`;
  }
  if (!swap || swap.error) return undefined;
  const stayed = "Binds, a mount's `volume` and volumes that are not backed up stayed as they were.";
  const why = rollback ? ", since a newer snapshot on ZFS was in the way of ours" : "";
  return `The container went back to ${last(s, "makeDisks")?.action.source.archive}${why}. ${stayed} ${freeHint(s, swap.action.detached)}`;
}

/** After a failed update: goes back if the program says so, and sees that the app is well again. */
export const rollBack: Rule = (s) => {
  const { healthCheck } = s.desired.spec;
  if (!hasUpdateFailed(s)) return undefined;
  // Where nothing hangs on the check that a failed step keeps from running, the step's failure is its own.
  const isStepsOwn = /^(step|addon)/.test(last(s, "runJob")?.result?.failedTask ?? "") && !healthCheck;
  if (!goesBack(s)) return isStepsOwn ? passUpdate(s) : undefined;

  const gone = last(s, "rollBack")?.action.name;
  if (rollbackWords(s) === undefined) return goBack(s);
  if (!isRunning(s)) return { kind: "start" };
  if (!last(s, "awaitAddress", STARTS)) return { kind: "awaitAddress" };
  if (!last(s, "checkHealth", STARTS)) return readRecord(s) ?? { kind: "checkHealth" };
  const isUsedUp = gone !== undefined && guestOf(s).config.snapshots.includes(gone);
  return isUsedUp ? { kind: "deleteSnapshot", name: gone } : undefined;
};
