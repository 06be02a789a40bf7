import { ExitCode } from "../../errors";
import { mountsIn } from "../../model";
import { backupStorageProblem, disksIn, isOn, parseVolume } from "../../proxmox";
import type { Action, ActionOf, Discard } from "../actions";
import { STARTS } from "../actions";
import { requireRoomForCopy } from "../checks/backup-room";
import { isHalfFreed } from "../recovery/power-cut";
import { isMadeHere } from "../scope";
import { ask, every, factsOf, guestOf, isRunning, last, refusal, stopFirst, tell, type Situation } from "../situation";
import { goesBack, isNamedWayBack } from "../software/consent";
import {
  backupStorageOf,
  isMountedElsewhere,
  keptDisks,
  otherUserOf,
  snapshotLeftovers,
  whyKept,
  whyNotOurs,
} from "./whose-volume";

// The gate before everything that frees, overwrites or rolls back a disk: it is ours, no other guest names it, the
// consent is for this container, and today's `backupTo` has been served. Each command checks the marker itself.

/** Takes the backup, and says where it went. */
export function backUp(s: Situation, storage: string, before: ActionOf<"backUp">["before"]): Action | undefined {
  const { ctid, node, config } = guestOf(s);
  const taken = every(s, "backUp").find(({ action }) => action.before === before);
  if (!taken) {
    const problem = backupStorageProblem(factsOf(s, node), storage, "backupTo");
    if (problem) throw problem.with({ problem: `${problem.problem} So the ${before} was not begun.` });
    // What it wrote after its last backup would be lost.
    const isLast = before === "delete" || before === "replace" || before === "rollback";
    if (isLast && isRunning(s)) return { kind: "stop", reason: "its last backup" };
    requireRoomForCopy(s, storage);
    // Our own job would soon prune the only copy of this data, in favour of what has the ID next.
    const isProtected = isLast && [s.desired.spec, s.desired.successor].some((spec) => spec?.backupSchedule);
    return { kind: "backUp", storage, before, isProtected };
  }
  const unsaved = mountsIn((taken.guest?.config ?? config).current)
    .filter(({ volume }) => volume.storage !== undefined && !isOn(volume.properties.backup))
    .map(({ path }) => path);
  const without = unsaved.length > 0 ? `, without ${unsaved.join(", ")}` : "";
  const kept = taken.action.isProtected ? ". It is protected, so no job prunes it" : "";
  return tell(s, "info", `Backed up container ${ctid} to ${taken.result}${without}${kept}`);
}

export function requireUnprotected(s: Situation): void {
  const { ctid, config } = guestOf(s);
  if (!isOn(config.values.protection)) return;
  const remedy = "Set `protection: false` and run `pulumi up` first, or switch protection off in Proxmox.";
  throw refusal(
    ExitCode.notPermitted,
    `Container ${ctid} is protected in Proxmox, so it was left as it is.`,
    remedy,
    "delete",
  );
}

/** For a destroy, and for a replacement in place. */
function beforeLossOfAll(s: Situation, action: ActionOf<"destroy" | "startOver">): Action | undefined {
  const { goal, spec, keptBy, successor } = s.desired;
  const { ctid, node, config } = guestOf(s);
  const hasConsent = goal === "delete" ? keptBy === undefined : isMadeHere(s) && spec.onFailure === "destroy";
  if (!hasConsent)
    throw refusal(ExitCode.notPermitted, `Nobody has given up container ${ctid}.`, "It was not touched.");
  requireUnprotected(s);
  const storage = isHalfFreed(s) ? undefined : backupStorageOf(s);
  if (storage !== undefined && isRunning(s) && last(s, "backUp", STARTS))
    throw refusal(ExitCode.temporary, `Container ${ctid} was started after its last backup.`, "Try again.", "delete");
  const backup = storage === undefined ? undefined : backUp(s, storage, successor ? "replace" : "delete");
  if (backup) return backup;

  const kept = keptDisks(s);
  // What writes to a disk that stays gets to end cleanly. Under HA, `--force` would only ask for a stop.
  const outlives = kept.length > 0 || mountsIn(config.current).some(({ volume }) => volume.storage === undefined);
  const mustStop = action.kind === "startOver" || outlives || ask(s, { about: "surroundings" }).isUnderHa;
  if (mustStop && isRunning(s)) return { kind: "stop", reason: "its end" };
  const words = tell(s, "warn", ...kept.map((disk) => disk.words), ...snapshotLeftovers(s));
  if (words || action.kind === "startOver")
    return words ?? requireOurs(s, action.kind === "startOver" ? action.oldDisks : []);
  const pending = kept.find(({ id, slot }) => parseVolume(config.current[slot]).id !== id);
  if (pending) {
    const remedy = `Drop that pending change on node ${node}: pct set ${ctid} --revert ${pending.slot}`;
    throw refusal(
      ExitCode.notPermitted,
      `Container ${ctid} was not destroyed: ${pending.id} would go with it.`,
      remedy,
      "delete",
    );
  }
  return kept.length > 0 ? { kind: "editConfig", edit: { forget: kept.map(({ slot }) => slot) } } : undefined;
}

function requireOurs(s: Situation, volumes: readonly string[], whyNot = whyNotOurs): undefined {
  for (const volume of volumes) {
    const why = whyNot(s, volume);
    if (why)
      throw refusal(
        ExitCode.notPermitted,
        `The volume ${volume} was left as it is: ${why}.`,
        "Take it out of one of the two configs.",
      );
  }
  return undefined;
}

function requireUnshared(s: Situation, snapshot = ""): undefined {
  const volumes = mountsIn(guestOf(s).config.snapshotConfigs[snapshot]?.values ?? {}).map(({ volume }) => volume.id);
  return requireOurs(s, volumes, (_, volume) =>
    isMountedElsewhere(s, volume) ? `${otherUserOf(s, volume)} mounts it` : undefined,
  );
}

function beforeRollback(s: Situation, name: string): Action | undefined {
  const { spec } = s.desired;
  const isFromThisRun = every(s, "snapshot").some(({ action }) => action.name === name);
  if (!goesBack(s) || !(isFromThisRun || isNamedWayBack(s, name)))
    throw refusal(ExitCode.notPermitted, `Preview announced no rollback to ${name}.`, "Nothing was discarded.");
  requireUnshared(s, name);
  // Proxmox would stop it too, but HA would start it again.
  if (isRunning(s)) return { kind: "stop", reason: "a rollback" };
  // An older snapshot lacks more than what the update wrote.
  return isFromThisRun || spec.backupTo === undefined ? undefined : backUp(s, spec.backupTo, "rollback");
}

export function beforeDiskLoss(s: Situation, action: Action & Discard): Action | undefined {
  switch (action.kind) {
    case "destroy":
    case "startOver":
      return beforeLossOfAll(s, action);
    case "rollBack":
      return beforeRollback(s, action.name);
    case "mendCutOff":
      return action.finish === "rollback" ? requireUnshared(s, action.cutOff.snapshot) : undefined;
    case "freeDetached":
      return requireOurs(
        s,
        action.slots.map((slot) => parseVolume(guestOf(s).config.values[slot]).id),
      );
    case "removeHalfMade":
      return requireOurs(s, action.volumes);
    case "freeVolume":
      return requireOurs(s, [action.volume], (_, volume) => whyKept(s, volume, true));
    case "migrate": {
      // It copies each local volume, and deletes the original.
      const { storages } = factsOf(s, guestOf(s).node);
      const local = disksIn(guestOf(s).config).filter(({ storage }) =>
        storages.some((one) => one.name === storage && !one.isShared),
      );
      return (
        requireOurs(
          s,
          local.map(({ id }) => id),
        ) ?? stopFirst(s)
      );
    }
    // These hold nothing but what we made, and their commands find them by our notes, our names, or an empty config.
    case "removeScratch":
    case "deleteSnapshot":
    case "finishDestroy":
      return undefined;
  }
}
