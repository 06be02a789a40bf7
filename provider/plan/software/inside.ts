import { RESOLVER_KEYS, type GuestKey } from "../../install";
import { byHandFingerprint, CLEARED, isInstalledByHand, NEVER_UPDATED, updateFingerprint } from "../../model";
import { UPDATE_IS_RECORDED } from "../../model";
import type { Action } from "../actions";
import { stagedMounts } from "../config/mounts";
import { STARTS } from "../actions";
import { announcedFields, guestAtFirst, isAdopting, isFirstUp, isMadeHere, mountsInScope, wasRunning } from "../scope";
import { every, guestOf, hasInstalled, isRunning, last, tell, type Rule, type Situation } from "../situation";
import type { InsideWork } from "./actions";
import { isUpkeepUnderWay, patchOf, updaterOf } from "./update";
import {
  addonsDue,
  areStepsDue,
  isPatchDue,
  filesDue,
  guestKeysDue,
  isCaptureDue,
  jobsDone,
  WRITTEN_AT_START,
} from "./work";

/** A job that an earlier run left running must end first, so that nothing is changed under it. */
export const awaitJob: Rule = (s) => (isMadeHere(s) || last(s, "awaitJob") ? undefined : { kind: "awaitJob" });

/** Once for each root disk that this call finds, and after a job that failed. A new disk has no record. */
export const readRecord: Rule = (s) => {
  const hasFailedJob = every(s, "runJob").some(({ error }) => error);
  if (!isRunning(s) || (isMadeHere(s) && !hasFailedJob)) return undefined;
  return last(s, "readRecord", ["swapDisks", "rollBack", ...(hasFailedJob ? (["runJob"] as const) : [])])
    ? undefined
    : { kind: "readRecord" };
};

/** Whether the record shows an installer that broke off. */
export const hasBrokenInstall = (s: Situation): boolean =>
  !hasInstalled(s) && last(s, "readRecord", ["swapDisks"])?.result?.app === "begun";

function stampsFor(
  { desired: { spec, nonce } }: Situation,
  keys: readonly GuestKey[],
  files: readonly string[],
): InsideWork["stamps"] {
  const isSet = (key: GuestKey): boolean =>
    key === "ipv6Method" ? spec.settings[key] === "disable" : Boolean(spec.settings[key]);
  const stamps = keys
    .filter((key) => !WRITTEN_AT_START.includes(key))
    .map((key) => [key, isSet(key) ? nonce : CLEARED + nonce]);
  return { ...Object.fromEntries(stamps), ...(files.length > 0 && { files: nonce }) };
}

export function job(s: Situation, given: Omit<InsideWork, "stamps">): Action & { kind: "runJob" } {
  const { guestKeys, files, steps, install, addons } = given;
  const stamps = stampsFor(s, guestKeys, files);
  const done = [...guestKeys, ...files.map((path) => `files:${path}`), ...(steps ? ["steps"] : [])];
  const behind = s.memory.behind?.filter((field) => !done.includes(field)) ?? [];
  const known = { ...s.memory.stamps, ...stamps, ...(install && UPDATE_IS_RECORDED) };
  const installed = install && {
    installed: true,
    spentByHand: undefined,
    appliedUpdate: updateFingerprint(s.desired.spec, s.memory.token),
  };
  const remember = {
    stamps: Object.keys(known).length > 0 ? known : undefined,
    behind: behind.length > 0 ? behind : undefined,
    ...installed,
    ...(addons && { addons: [...(s.memory.addons ?? []), ...addons] }),
  };
  return { kind: "runJob", work: { ...given, stamps }, remember };
}

/** These must be in place inside before the restart that configures the network. */
export const runEarlyJob: Rule = (s) => {
  if (isFirstUp(s) || !wasRunning(s) || !isRunning(s) || last(s, "runJob")) return undefined;
  const guestKeys = guestKeysDue(s).filter((key) => key === "ipv6Method" || RESOLVER_KEYS.includes(key));
  const isUnchanged = guestOf(s).runtime?.pid === guestAtFirst(s).runtime?.pid;
  return guestKeys.length > 0 && isUnchanged
    ? { ...job(s, { guestKeys, files: [], steps: false }), isEarly: true }
    : undefined;
};

function installer(s: Situation): InsideWork["install"] {
  const { spec, goal } = s.desired;
  const { token } = s.memory;
  // The container of a HelperInstall may hold data that is not ours, so it is never rebuilt.
  const ifBegun = isInstalledByHand(spec, s.memory) ? "accept" : goal === "install" ? "rerun" : "stop";
  return { ifBegun, byHand: byHandFingerprint(spec, token), update: updateFingerprint(spec, token) ?? NEVER_UPDATED };
}

/** The settings, the installer, the patch, the updaters, the add-ons, the files and the steps, in one job as far as they can be. */
export const runJob: Rule = (s) => {
  const { spec } = s.desired;
  if (!isRunning(s)) return undefined;
  const install = hasInstalled(s) ? undefined : installer(s);
  const warning = "The installer had broken off earlier, and runs again over what it left. Check the app.";
  const words = install?.ifBegun === "rerun" && hasBrokenInstall(s) ? tell(s, "warn", warning) : undefined;
  // After the installer, the volumes take their places and protection is set. The rest waits for that.
  const hasToPlace = install && (spec.settings.protection === true || stagedMounts(s, mountsInScope(s)).length > 0);
  // The packages that are pending are known only once the installer has added its own.
  const isPatchLater = install && isPatchDue(s);
  const mustWait = isPatchLater || hasToPlace;
  const addons = mustWait ? [] : addonsDue(s);
  const work = {
    guestKeys: guestKeysDue(s),
    files: mustWait ? [] : filesDue(s),
    steps: !mustWait && areStepsDue(s),
    install,
    patch: patchOf(s),
    update: updaterOf(s),
    addons: addons.length > 0 ? addons : undefined,
  };
  const { guestKeys, files, ...rest } = work;
  return words ?? (guestKeys.length + files.length > 0 || Object.values(rest).some(Boolean) ? job(s, work) : undefined);
};

/** After an install, an update or a restart. The program's own check is also due when it is new, and after any job. */
export const checkHealth: Rule = (s) => {
  const { healthCheck, app } = s.desired.spec;
  const hasCheck = healthCheck !== false && (healthCheck !== undefined || app !== undefined);
  if (!hasCheck || !isRunning(s) || last(s, "checkHealth", [...STARTS, "runJob"])) return undefined;
  const isNewRun = isFirstUp(s) || guestOf(s).runtime?.pid !== guestAtFirst(s).runtime?.pid;
  const hasChanged = jobsDone(s).some(({ survey, guestKeys }) => !survey || guestKeys.length > 0);
  const isDue =
    isNewRun || isUpkeepUnderWay(s) || announcedFields(s).includes("healthCheck") || (healthCheck && hasChanged);
  return isDue ? { kind: "checkHealth" } : undefined;
};

export const readAppVersion: Rule = (s) =>
  isRunning(s) &&
  s.desired.spec.app !== undefined &&
  (isFirstUp(s) || every(s, "changeRecord").some(({ action }) => action.change.hasUpdatePassed)) &&
  !last(s, "readAppVersion")
    ? { kind: "readAppVersion" }
    : undefined;

export const sayAppVersion: Rule = (s) => {
  const { spec, stored } = s.desired;
  const [was, is] = [stored?.appVersion, last(s, "readAppVersion")?.result];
  if (is === undefined || !jobsDone(s).some(({ update }) => update)) return undefined;
  const from = was === undefined ? "" : ` from ${was}`;
  return tell(s, "info", is === was ? `${spec.app} stays at ${is}.` : `Updated ${spec.app}${from} to ${is}.`);
};

export const capture: Rule = (s) => {
  if (!isRunning(s)) return undefined;
  if (isCaptureDue(s)) return { kind: "capture" };
  const stamps = { capture: s.desired.nonce };
  if (!last(s, "capture") || s.memory.stamps?.capture === stamps.capture || isAdopting(s)) return undefined;
  const behind = s.memory.behind?.filter((field) => field !== "capture");
  return { kind: "changeRecord", change: { stamps }, remember: { stamps: { ...s.memory.stamps, ...stamps }, behind } };
};
