import { releaseFields, same } from "../../model";
import { isOn } from "../../proxmox";
import { writeFinalMarker } from "../config/marker";
import { fillAnyVolume, prepareVolumes } from "../config/mounts";
import { setOptions } from "../config/options";
import { removeLeftovers } from "../creating/new-disks";
import { awaitAddress, shouldRun } from "../running";
import { guestAtFirst, isMadeHere, wasRunning } from "../scope";
import { every, failureOf, guestOf, isRunning, last, type Rule, type Situation } from "../situation";
import { readRecord } from "../software/inside";
import { rollBack } from "./roll-back";
import { takeBack } from "./take-back";

// What follows a failure: the damage is limited, and the state is made true.

const hasCourse = (s: Situation): boolean => last(s, "setCourse") !== undefined;
const onCourse =
  (rule: Rule): Rule =>
  (s) =>
    hasCourse(s) && s.desired.goal !== "delete" && !last(s, "settle") ? rule(s) : undefined;

/** A container that has taken another's place has its backup jobs, rules and permissions, which a destroy would drop. */
export const isReplacement = (s: Situation): boolean =>
  s.desired.replacedId !== undefined || last(s, "track") !== undefined;
export const isToBeDiscarded = (s: Situation): boolean =>
  s.desired.goal === "create" && s.desired.spec.onFailure === "destroy" && isMadeHere(s) && !isReplacement(s);

const discard: Rule = (s) => {
  if (!isToBeDiscarded(s)) return undefined;
  // It is ours to lift, since this very call has set it.
  return isOn(guestOf(s).config.values.protection)
    ? { kind: "setOptions", set: { protection: "0" }, remove: [] }
    : { kind: "destroy" };
};

/** Whoever finishes the install by hand expects the volumes in their places. */
const placeVolumes: Rule = (s) => {
  if (
    failureOf(s)?.action.kind !== "runJob" ||
    last(s, "runJob")?.result?.failedTask !== "installer" ||
    s.desired.goal === "install"
  )
    return undefined;
  const hasFilled = every(s, "stop").some(({ rule }) => rule === placeVolumes);
  return (
    fillAnyVolume(s) ??
    (hasFilled
      ? (setOptions(s) ?? (isRunning(s) ? (awaitAddress(s) ?? prepareVolumes(s)) : { kind: "start" }))
      : undefined)
  );
};

const dropUnswappedDisks: Rule = (s) =>
  last(s, "makeDisks", ["swapDisks", "startOver"]) ? removeLeftovers(s) : undefined;

/** A change that failed must not leave a service down. One whose disks are being taken apart must stay down. */
const keepUp: Rule = (s) => {
  const isDelete = s.desired.goal === "delete";
  const isTakenApart = last(s, "destroy") ?? (isDelete ? last(s, "editConfig") : undefined);
  if (!hasCourse(s) || isRunning(s) || isTakenApart || !(isDelete ? wasRunning(s) : shouldRun(s))) return undefined;
  return (last(s, "stop") ?? last(s, "restart")) ? { kind: "start" } : undefined;
};

/** What was noted ahead of a change that never came about. */
const forgetIntentions: Rule = (s) => {
  const [{ config }, first] = [guestOf(s), guestAtFirst(s)];
  const isUnchanged = same([config.values, config.raw], [first.config.values, first.config.raw]);
  const earlier = s.desired.stored?.__state.pendingRestart ?? [];
  const pendingRestart = s.memory.pendingRestart.filter((field) => !isUnchanged || earlier.includes(field));
  const { claims } = releaseFields(s.memory, s.desired.spec, guestOf(s));
  return same([claims, pendingRestart], [s.memory.claims, s.memory.pendingRestart])
    ? undefined
    : { kind: "note", remember: { claims, pendingRestart } };
};

export const RECOVERY: Rule[] = [
  ...[discard, takeBack, rollBack, onCourse(readRecord), placeVolumes, dropUnswappedDisks, keepUp],
  ...[onCourse(forgetIntentions), writeFinalMarker],
];
