import { ExitCode } from "../../errors";
import { formatMarker, type ContainerSpec, type Marker } from "../../model";
import { disksIn, slotsOf, type RawLine } from "../../proxmox";
import type { Action, NewDisk } from "../actions";
import { ownJobs } from "../config/backup-job";
import { markerFor } from "../config/marker";
import { moveToPool } from "../config/options";
import { makeRootDisk, removeLeftovers } from "../creating/new-disks";
import { planFromTemplate, requireFreeId } from "../creating/template";
import { keptDisks } from "../gates/whose-volume";
import { allGuests, ask, guestOf, last, refusal, type Rule, type Situation } from "../situation";

/** What a destroy would drop, in words. */
export function surroundingsOf(s: Situation): string[] {
  const { pool, backupJobs = [] } = guestOf(s);
  const scheduled = s.desired.spec.backupSchedule ? ownJobs(s).map(({ id }) => id) : [];
  const jobs = backupJobs.flatMap(({ id }) => (scheduled.includes(id) ? [] : `its place in backup job ${id}`));
  const isSetByHand = pool !== undefined && s.desired.successor && s.desired.stored?.pool === undefined;
  return [...jobs, ...ask(s, { about: "surroundings" }).names, ...(isSetByHand ? [`its place in pool ${pool}`] : [])];
}

/** A typo in the new container's settings must show while the old one is there. */
function checkSuccessor(s: Situation, successor: ContainerSpec, node: string): Action {
  const guest = guestOf(s);
  const { ctid } = guest;
  if (successor.adopt)
    throw refusal(
      ExitCode.invalidInput,
      `Container ${ctid} was not replaced: there would be nothing left to adopt.`,
      "Remove `adopt` first.",
      "delete",
    );
  const keepsId = (successor.settings.ctid ?? ctid) === ctid;
  if (!keepsId) requireFreeId(allGuests(s), successor.settings.ctid);
  const lost = keepsId && node !== guest.node ? surroundingsOf(s) : [];
  if (lost.length > 0) {
    const problem = `Replacing container ${ctid} on another node would lose ${lost.join(", ")}.`;
    throw refusal(
      ExitCode.invalidInput,
      problem,
      "Change `node` in one `pulumi up`, and the rest in the next.",
      "delete",
    );
  }
  if (successor.__helper.location) ask(s, { about: "scripts", action: "install" });
  const blank = { ...s.memory, ready: false, actual: {}, volumes: {}, claims: undefined };
  return planFromTemplate(s, node, successor, blank, { guest, gets: "all disks" });
}

/** In one step the config becomes that of a new container, with the old disks detached. */
function startOver(s: Situation, successor: ContainerSpec, disk: NewDisk, values: Record<string, string>): Action {
  const { ctid, config } = guestOf(s);
  const kept = [disk.id, ...keptDisks(s).map(({ id }) => id)];
  const oldDisks = disksIn(config).flatMap(({ id, storage }) => (storage === undefined || kept.includes(id) ? [] : id));
  const marker: Marker = {
    ...markerFor(successor, ctid, s.desired.nonce),
    stage: "replacing",
    replaces: s.memory.token,
  };
  const add = [
    ...Object.entries({ ...values, rootfs: `${disk.id},size=${disk.size}` }),
    ...slotsOf(config.current, "net"),
    ...oldDisks.map((id, index): RawLine => [`unused${index}`, id]),
  ];
  const edit = { expect: [[disk.waitsAt, disk.id] as const], expectStopped: true, notes: formatMarker(marker), add };
  return { kind: "startOver", edit, oldDisks };
}

/**
 * The first half of a replacement. Under the same ID and node the config is swapped in place, since `pct destroy`
 * would drop all that surrounds the container. The create that follows finds it by its marker.
 */
export const makeWay: Rule = (s) => {
  const { successor, stored, run } = s.desired;
  if (!successor) return undefined;
  const guest = guestOf(s);
  const keepsId = (successor.settings.ctid ?? guest.ctid) === guest.ctid;
  const isSentAway = successor.node !== undefined && successor.node !== s.memory.requestedNode;
  const node =
    keepsId && !isSentAway ? guest.node : (successor.node ?? run.defaultNode ?? s.observed.inventory.localNode);
  const creation = last(s, "planCreation")?.action.creation;
  if (!creation) return checkSuccessor(s, successor, node);

  const made = last(s, "makeDisks");
  const isInPlace = keepsId && node === guest.node;
  if (!made)
    return removeLeftovers(s) ?? { ...makeRootDisk(successor, creation, isInPlace ? ["rootfs"] : []), mayFail: true };
  // A storage that cannot rename a volume leaves only the plain way, which is as good where nothing is lost.
  if (made.error && (made.error.code !== ExitCode.storageUnusable || surroundingsOf(s).length > 0)) throw made.error;
  const [disk] = made.result?.disks ?? [];
  if (!disk) return undefined;
  const leavesPool = successor.pool === undefined && stored?.pool !== undefined;
  return (
    (leavesPool ? moveToPool(s, undefined) : undefined) ?? startOver(s, successor, disk, made.result?.values ?? {})
  );
};
