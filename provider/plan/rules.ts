import { setCourse } from "./checks/course";
import { followSchedule } from "./config/backup-job";
import { growDisks, relocate } from "./config/disks";
import { allowIds } from "./config/node-ids";
import { healOwners, remap } from "./config/id-map";
import { finishReplacement, markLenders, markAsOwn } from "./config/marker";
import { attachMounts, cancelPending, fillVolumes, orderMounts, prepareVolumes } from "./config/mounts";
import { giveWayOnAddress, liftProtection, readGpuGroups, setOptions, setPool, setProtection } from "./config/options";
import { setOwnLines, setRawLines, uncoverDevices } from "./config/raw-lines";
import { create } from "./creating/create";
import { dropNewDisks } from "./creating/new-disks";
import { CLOSING, isClosing } from "./ending";
import { findContainer, requireInstallable } from "./finding/find";
import { rebuild } from "./software/rebuild";
import { clearHalfMade, mendCutOff } from "./recovery/power-cut";
import { RECOVERY } from "./recovery/recover";
import { DELETE, DELETE_WHAT_IS_GONE, LEAVE } from "./removing/delete";
import { awaitAddress, awaitUnlock, noteWaiting, requireNothingStuck, restart, start } from "./running";
import { isAdopting } from "./scope";
import { failureOf, type Rule, type Situation } from "./situation";
import { awaitJob, readRecord, runEarlyJob, runJob } from "./software/inside";
import { INSIDE, OUTPUTS } from "./software/rules";

// The order of the work. All rules are asked again after each action, so a later one can rely on the earlier ones.

const CONFIG: Rule[] = [
  ...[runEarlyJob, readGpuGroups, liftProtection, growDisks, relocate, allowIds, healOwners, remap],
  ...[
    uncoverDevices,
    setOptions,
    giveWayOnAddress,
    setRawLines,
    setOwnLines,
    markLenders,
    attachMounts,
    orderMounts,
    fillVolumes,
  ],
  ...[setProtection, setPool],
];
const RUNNING: Rule[] = [noteWaiting, restart, start, requireNothingStuck, awaitAddress];

const CONTAINER: Rule[] = [
  ...[mendCutOff, awaitUnlock, finishReplacement, markAsOwn, awaitJob, dropNewDisks, cancelPending, setCourse],
  ...[followSchedule, ...CONFIG, rebuild, ...RUNNING, readRecord, prepareVolumes, ...INSIDE, ...OUTPUTS, ...CLOSING],
];
/** Preview cannot look at the node, so where the program differs from the config, that is left for the next `up`. */
const ADOPTION: Rule[] = [awaitUnlock, markAsOwn, setCourse, readRecord, runJob, ...OUTPUTS, ...CLOSING];
/** The container of a HelperInstall is another's: its config, run state and disks are not ours. */
const INSTALL: Rule[] = [
  ...[mendCutOff, requireInstallable, setCourse, awaitAddress, awaitJob, readRecord],
  ...[...INSIDE, ...CLOSING],
];

export function rulesFor(s: Situation): readonly Rule[] {
  const { desired, observed } = s;
  if (failureOf(s)) {
    const isCutOff = observed.history.some(({ error }) => error?.phase === "connect");
    return observed.guest && !isCutOff && observed.guest.config.current.lock === undefined ? RECOVERY : [];
  }
  if (desired.keptBy) return LEAVE;
  if (desired.goal === "delete") return observed.guest ? DELETE : DELETE_WHAT_IS_GONE;
  if (isClosing(s)) return CLOSING;
  if (desired.goal === "install") return INSTALL;
  if (!observed.guest) return [clearHalfMade, findContainer, create];
  return isAdopting(s) ? ADOPTION : CONTAINER;
}
