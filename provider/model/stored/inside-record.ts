import { fingerprint, GUEST_KEYS, stepFingerprints, type InsideRecord } from "../../install";
import type { Guest } from "../../proxmox";
import { markerIn } from "./marker";
import { distinct } from "../config/what-we-wrote";
import { stepsOf, type ContainerSpec } from "./spec";
import type { InstallMemory } from "./state";

// What the record on a container's root disk says is applied, against what the program and the state say.

/** Stands for the value of `installedByHand` in the state and in the record. */
export const byHandFingerprint = ({ installedByHand }: ContainerSpec, token: string): string | undefined =>
  installedByHand ? fingerprint(token, JSON.stringify(installedByHand)) : undefined;

/** The word holds only for an installer that had been begun when it was given. */
export const isInstalledByHand = (spec: ContainerSpec, { token, spentByHand }: InstallMemory): boolean =>
  Boolean(spec.installedByHand) && byHandFingerprint(spec, token) !== spentByHand;

/** In the record of a container that was installed without `update`. */
export const NEVER_UPDATED = "none";
/** In the record of a patch that is no upgrade, in the place of the release before it. */
export const NO_RELEASE = "same";
/** Among the stamps, once the record is what says which `update` was applied. */
export const UPDATE_IS_RECORDED = { update: "recorded" };
/** The same for a container that was taken over, until its record shows an `update`. */
export const UPDATE_IS_ASSUMED = { update: "assumed" };
/** Begins the stamp of a setting that was taken away. */
export const CLEARED = "cleared-";

function fieldsBehind(spec: ContainerSpec, memory: InstallMemory, record: InsideRecord): string[] {
  const known = memory.stamps ?? {};
  // Without the state nobody can tell what was set, and what was taken away may be the owner's own by now.
  const differs = (name: string): boolean =>
    known[name] !== record.stamps[name] && (name in known || !record.stamps[name]?.startsWith(CLEARED));
  const steps = stepFingerprints(memory.token, stepsOf(spec));
  return distinct(
    GUEST_KEYS.filter(differs),
    differs("files") ? Object.keys(spec.files ?? {}).map((path) => `files:${path}`) : [],
    steps.some((step, index) => step !== record.steps[index]) ? ["steps"] : [],
    differs("capture") && spec.capture ? ["capture"] : [],
  );
}

/** Until an upgrade has passed, the release from before it counts. Alpine's 3.22.1 is the `version` 3.22. */
function otherRelease(
  { settings: { os, version } }: ContainerSpec,
  { release, patching }: InsideRecord,
): string | undefined {
  if (version === undefined || !release || (os ?? release.os) !== release.os) return undefined;
  const whole = patching && patching.from !== NO_RELEASE ? patching.from : release.version;
  const inside = whole.split(".", version.split(".").length).join(".");
  return inside === version ? undefined : inside;
}

/** The memory once the record has been read. `isOwn` tells the stamps that need no second look. */
export function withInsideRecord<Known extends InstallMemory>(
  known: Known,
  spec: ContainerSpec,
  guest: Guest,
  record: InsideRecord,
  isOwn: (name: string, stamp: string) => boolean,
): Known {
  const own = Object.entries(record.stamps).filter(([name, stamp]) => isOwn(name, stamp));
  // Earlier releases wrote `update` whether or not the health check then passed. So a state of theirs knows better.
  const isTrusted =
    record.update !== undefined &&
    (record.update === known.appliedUpdate ||
      known.unfinished.includes("install") ||
      known.stamps?.update !== undefined);
  const stamps = { ...known.stamps, ...Object.fromEntries(own), ...(isTrusted && UPDATE_IS_RECORDED) };
  const memory = { ...known, stamps: Object.keys(stamps).length > 0 ? stamps : undefined };
  const update =
    record.updating?.from ??
    (stamps.update === UPDATE_IS_RECORDED.update ? (record.update ?? NEVER_UPDATED) : known.appliedUpdate);
  const behind = fieldsBehind(spec, memory, record);
  // A record that is merely missing proves nothing: an installer must never run over its own app.
  const marker = markerIn(guest.config.description);
  // Under an unfinished state, only a container that was made anew by a run which was then killed.
  const isFromFirstUp =
    marker?.token === known.token &&
    (known.unfinished.includes("install")
      ? marker.stage === "creating" && !marker.restored && !marker.adopted
      : marker.stage !== undefined);
  const hasLostApp =
    spec.app !== undefined &&
    !spec.adopt &&
    known.installed &&
    (record.app === "begun" || (!record.app && isFromFirstUp));
  return {
    ...memory,
    installed: known.installed || record.app === "finished",
    ...(hasLostApp && {
      installed: false,
      ready: false,
      isInherited: true,
      unfinished: distinct(known.unfinished, ["install"]),
    }),
    appliedUpdate: update === NEVER_UPDATED ? undefined : update,
    halfUpdate: record.updating && { wayBack: record.updating.wayBack },
    appliedPatch: record.patch,
    halfPatch: record.patching && { wayBack: record.patching.wayBack },
    release: otherRelease(spec, record),
    addons: record.addons.length > 0 ? record.addons : undefined,
    spentByHand: record.app === "begun" ? record.byHand : undefined,
    behind: behind.length > 0 ? behind : undefined,
  };
}
