import { GUEST_KEYS, guestKeysAtCreation, RESOLVER_KEYS, type GuestKey } from "../../install";
import {
  distinct,
  entriesOf,
  fieldOf,
  isHigher,
  isIgnored,
  missingAddons,
  patchFingerprint,
  pathOf,
  updateFingerprint,
} from "../../model";
import { slotsOf } from "../../proxmox";
import { FROM_RECORD } from "../preview/change";
import { announcedFields, courseOf, isAdopting, isFirstUp, wasRunning } from "../scope";
import { guestOf, hasInstalled, last, type Entry, type Situation } from "../situation";

// What is still to be done inside the container: what preview announced or the record lacks, less what has been done.

const INSIDE_FIELDS = new Set<string>([...GUEST_KEYS, "files", "steps", "healthCheck", "capture", ...FROM_RECORD]);
const CAPTURE_AFTER = ["capture", "files", "steps", "update"];
/** Proxmox writes these at each start. */
export const WRITTEN_AT_START: GuestKey[] = ["hostname", "timezone"];

/** The owners that the program names for the top folders of the volumes among these fields. */
export function volumeOwners({ desired: { spec } }: Situation, fields: readonly string[]): [string, string][] {
  return entriesOf(fields, "mounts").flatMap((path) => {
    const { owner, size } = spec.mounts?.[path] ?? {};
    return owner && size !== undefined ? [[path, `${owner.uid}:${owner.gid}`] as [string, string]] : [];
  });
}

export const isInsideField = (s: Situation, field: string): boolean =>
  INSIDE_FIELDS.has(pathOf(field)[0]) ||
  INSIDE_FIELDS.has(field) ||
  field === "started" ||
  volumeOwners(s, [field]).length > 0;

/** The jobs that have succeeded on today's root disk. */
export function jobsDone({ observed: { history } }: Situation): Entry<"runJob">["action"]["work"][] {
  const since = history.slice(
    history.findLastIndex(({ action }) => action.kind === "swapDisks" || action.kind === "rollBack") + 1,
  );
  return since.flatMap(({ action, error }) =>
    action.kind === "runJob" && !error && !action.isEarly ? action.work : [],
  );
}

/** Preview has not seen the record of a container that was stopped, or not in the state. So what that lacks is due too. */
function fieldsBehind(s: Situation): string[] {
  const { spec, stored } = s.desired;
  const mayCatchUp = isFirstUp(s) || (stored?.__state.pid === undefined && s.desired.goal === "update");
  const read = s.observed.history.filter(
    ({ action, result }) => action.kind === "readRecord" && result,
  ) as Entry<"readRecord">[];
  if (!mayCatchUp || read.length === 0) return [];
  const hasUpdater = spec.update !== undefined && hasInstalled(s);
  return distinct(
    s.memory.behind,
    hasUpdater && updateFingerprint(spec, s.memory.token) !== s.memory.appliedUpdate ? ["update"] : [],
    patchFingerprint(spec, s.memory.token) !== s.memory.appliedPatch ? ["patch"] : [],
    ["addons"],
    s.memory.isInherited && read[0]?.result?.hasKeys ? ["sshAuthorizedKey"] : [],
  ).filter((field) => !isIgnored(spec, field));
}

const fieldsDue = (s: Situation): string[] => distinct(announcedFields(s), fieldsBehind(s));

export function guestKeysDue(s: Situation): GuestKey[] {
  const { spec, goal } = s.desired;
  if (isAdopting(s)) return [];
  const due = fieldsDue(s);
  const usesDhcp = slotsOf(guestOf(s).config.values, "net").some(([, value]) => /\bip6?=dhcp/.test(value));
  const changesNetwork = isFirstUp(s) || due.some((field) => fieldOf(field)?.neverPending);
  const isDue = (key: GuestKey): boolean => {
    if (goal === "install") return due.includes(key);
    if (!RESOLVER_KEYS.includes(key)) return due.includes(key) && (wasRunning(s) || !WRITTEN_AT_START.includes(key));
    const isInPlace = s.memory.stamps?.[key] !== undefined || s.memory.behind?.includes(key) === true;
    return due.includes(key) ? usesDhcp || isInPlace : usesDhcp && changesNetwork && spec.settings[key] !== undefined;
  };
  const keys = distinct(GUEST_KEYS.filter(isDue), isFirstUp(s) ? guestKeysAtCreation(spec.settings) : []);
  return keys.filter((key) => !jobsDone(s).some(({ guestKeys }) => guestKeys.includes(key)));
}

/** Whether the app is yet to be brought to the program's `update`, or an update yet to pass. */
export function isUpdateDue(s: Situation): boolean {
  const { spec } = s.desired;
  const hasPassed = s.observed.history.some(
    ({ action, error }) => action.kind === "changeRecord" && action.change.hasUpdatePassed && !error,
  );
  return spec.update !== undefined && !isAdopting(s) && !hasPassed && fieldsDue(s).includes("update");
}

const hasSystemPassed = ({ observed: { history } }: Situation): boolean =>
  history.some(({ action, error }) => action.kind === "changeRecord" && action.change.system && !error);

/** Whether the packages are yet to be brought to the program's `patch`, or that is yet to pass. */
export function isPatchDue(s: Situation): boolean {
  const wanted = patchFingerprint(s.desired.spec, s.memory.token);
  if (wanted === undefined || isAdopting(s) || hasSystemPassed(s)) return false;
  return fieldsDue(s).includes("patch") || (isFirstUp(s) && wanted !== s.memory.appliedPatch);
}

/** The upgrade that is yet to be made, or to pass. It is never made unannounced, and only the record tells its start. */
export function upgradeDue(s: Situation): { from: string; to: string } | undefined {
  const [{ allowOsUpgrade, settings }, from] = [s.desired.spec, s.memory.release];
  const to = settings.version;
  if (!allowOsUpgrade || to === undefined || from === undefined || !isHigher(to, from)) return undefined;
  return announcedFields(s).includes("release") && !hasSystemPassed(s) ? { from, to } : undefined;
}

const mayUpgrade = (s: Situation): boolean =>
  upgradeDue(s) !== undefined || (announcedFields(s).includes("release") && !last(s, "readRecord")?.result);

export const addonsDue = (s: Situation): string[] =>
  isFirstUp(s) || fieldsDue(s).includes("addons") ? missingAddons(s.desired.spec, s.memory) : [];

export function filesDue(s: Situation): string[] {
  const { spec } = s.desired;
  const all = Object.keys(spec.files ?? {}).filter((path) => isFirstUp(s) || !isIgnored(spec, `files:${path}`));
  // An updater may put its own in their places.
  const due =
    isFirstUp(s) || isUpdateDue(s) ? all : entriesOf(fieldsDue(s), "files").filter((path) => all.includes(path));
  return due.filter((path) => !jobsDone(s).some(({ files }) => files.includes(path)));
}

export const areStepsDue = (s: Situation): boolean =>
  (fieldsDue(s).includes("steps") || (isFirstUp(s) && s.desired.spec.steps !== undefined)) &&
  !jobsDone(s).some(({ steps }) => steps);

export function isCaptureDue(s: Situation): boolean {
  const hasChanged = jobsDone(s).some(
    ({ files, steps, update, addons }) => files.length > 0 || steps || update || addons,
  );
  const isDue = isFirstUp(s) || hasChanged || fieldsDue(s).some((field) => CAPTURE_AFTER.includes(pathOf(field)[0]));
  return s.desired.spec.capture !== undefined && isDue && !last(s, "capture", ["runJob"])?.result;
}

export function fieldsOwedInside(s: Situation): string[] {
  return [
    ...guestKeysDue(s),
    ...filesDue(s).map((path) => `files:${path}`),
    ...(areStepsDue(s) ? ["steps"] : []),
    ...(isUpdateDue(s) ? ["update"] : []),
    ...(isPatchDue(s) ? ["patch"] : []),
    ...(mayUpgrade(s) ? ["release"] : []),
    ...(addonsDue(s).length > 0 ? ["addons"] : []),
    ...(isCaptureDue(s) ? ["capture"] : []),
  ];
}

/** Whether there is work that takes a running container. */
export function needsToRun(s: Situation): boolean {
  const lacksOwners = volumeOwners(s, courseOf(s).scope).length > 0 && !last(s, "prepareVolumes", ["fillVolume"]);
  return !hasInstalled(s) || lacksOwners || fieldsOwedInside(s).length > 0;
}
