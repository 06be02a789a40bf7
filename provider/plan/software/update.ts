import { ExitCode } from "../../errors";
import { scriptsToRemember } from "../../install/upstream";
import {
  markerStart,
  mountsIn,
  NEVER_UPDATED,
  NO_RELEASE,
  patchFingerprint,
  updatesApp,
  ownerOf,
  rollbackObstacle,
  updateFingerprint,
  UPDATE_IS_RECORDED,
} from "../../model";
import { disksIn, isOn } from "../../proxmox";
import type { Action } from "../actions";
import { backUp } from "../gates/disk-loss";
import { isMountedElsewhere } from "../gates/whose-volume";
import { requireStartable } from "../gates/stop";
import {
  ask,
  every,
  guestOf,
  hasInstalled,
  isRunning,
  last,
  refusal,
  tell,
  type Rule,
  type Situation,
} from "../situation";
import { announcedFields, isMadeHere } from "../scope";
import type { InsideWork } from "./actions";
import { goesBack, withFailurePolicy } from "./consent";
import { isPatchDue, isUpdateDue, jobsDone, upgradeDue } from "./work";

export const NO_SNAPSHOT = "Going on without a snapshot: the storage has none, or there is a bind mount.";

type Purpose = "update" | "install";

const prefixOf = (s: Situation, purpose: Purpose): string => `helper-${purpose}-${s.memory.token.slice(0, 12)}`;

/** The snapshots that this resource took before its updater, or before its installer in another's container. The newest first. */
export function ownSnapshots(s: Situation, purpose: Purpose): string[] {
  const { snapshots, snapshotConfigs } = guestOf(s).config;
  const timeOf = (name: string): number => Number(snapshotConfigs[name]?.values.snaptime ?? 0);
  // Release 0.1.0 named an update's snapshot after its value. In a container of ours, no other resource took those.
  const isOlderOwn = (name: string): boolean =>
    purpose === "update" && s.desired.goal !== "install" && /^helper-update-[0-9a-f]{12}$/.test(name);
  return snapshots
    .filter((name) => new RegExp(`^${prefixOf(s, purpose)}(-\\d+)?$`).test(name) || isOlderOwn(name))
    .reverse()
    .sort((a, b) => timeOf(b) - timeOf(a));
}

/** Always a new one: an older one lacks what was written since. */
function takeSnapshot(s: Situation, purpose: Purpose): Action {
  const { snapshots } = guestOf(s).config;
  let count = 1;
  while (snapshots.includes(`${prefixOf(s, purpose)}-${count}`)) count++;
  return { kind: "snapshot", name: `${prefixOf(s, purpose)}-${count}` };
}

/** The paths of the volumes on which a rollback would also undo another guest's work. */
export const sharedPaths = (s: Situation): string[] =>
  mountsIn(guestOf(s).config.current).flatMap(({ path, volume }) =>
    volume.storage && isMountedElsewhere(s, volume.id) ? path : [],
  );

const isSystemDue = (s: Situation): boolean => isPatchDue(s) || upgradeDue(s) !== undefined;

/** The snapshot or backup from before an earlier try that has not passed, if it is still there and preview named it. */
function lastGoodState(s: Situation): string | undefined {
  const { spec, stored } = s.desired;
  const { node, ctid } = guestOf(s);
  const record = every(s, "readRecord")[0]?.result;
  // A failure is followed by another look at the record, so what was due is told by what preview announced.
  const isAnnounced = (...fields: string[]): boolean => announcedFields(s).some((field) => fields.includes(field));
  const [named, recorded] =
    isAnnounced("update") && stored?.__state.halfUpdate
      ? [stored.__state.halfUpdate, record?.updating]
      : [isAnnounced("patch", "release") ? stored?.__state.halfPatch : undefined, record?.patching];
  const wayBack = named?.wayBack;
  if (wayBack === undefined || wayBack !== recorded?.wayBack || !goesBack(s)) return undefined;
  if (ownSnapshots(s, "update").includes(wayBack)) return sharedPaths(s).length === 0 ? wayBack : undefined;
  const backups = wayBack.startsWith(`${spec.backupTo}:`)
    ? ask(s, { about: "backups", node, storage: spec.backupTo ?? "" })
    : [];
  const isOurs = (notes = ""): boolean => notes.includes(`${markerStart(ownerOf(spec.__helper.urn))}${ctid}`);
  return backups.some(({ volid, notes }) => volid === wayBack && isOurs(notes)) ? wayBack : undefined;
}

export const backupOfUpdate = (s: Situation): string | undefined =>
  every(s, "backUp").find(({ action }) => action.before === "update")?.result;

/** ZFS goes back only to its newest snapshot. Where something else takes them too, a backup is the second way back. */
function secureSecondWay(s: Situation): Action | undefined {
  const spec = withFailurePolicy(s);
  const { config } = guestOf(s);
  if (!goesBack(s) || spec.backupTo === undefined || rollbackObstacle(spec, isOn(config.values.protection)))
    return undefined;
  const volumes = disksIn(config).flatMap(({ id, storage = "" }) =>
    s.observed.inventory.storageTypes.get(storage) === "zfspool" ? id : [],
  );
  // Proxmox's own begin with two underscores, and are in no rollback's way.
  const isForeign = (name: string): boolean => !config.snapshots.includes(name) && !name.startsWith("__");
  const isAtRisk = volumes.length > 0 && ask(s, { about: "zfsSnapshots", volumes }).some(isForeign);
  return isAtRisk ? backUp(s, spec.backupTo, "update") : undefined;
}

/** What this call's update can go back to: a snapshot's name, or a backup's volume ID. */
export function wayBackOf(s: Situation): string | undefined {
  const snapshot = last(s, "snapshot");
  return (snapshot?.result ? snapshot.action.name : backupOfUpdate(s)) ?? lastGoodState(s);
}

/** Whether the record shows that a run which was killed had got through this very update. */
const hasPassedBefore = (s: Situation): boolean =>
  updateFingerprint(s.desired.spec, s.memory.token) === s.memory.appliedUpdate && !s.memory.halfUpdate;

const needsUpdater = (s: Situation): boolean =>
  isRunning(s) && hasInstalled(s) && isUpdateDue(s) && !hasPassedBefore(s) && !jobsDone(s).some(({ update }) => update);

/** An upgrade leaves nothing pending. A patch that broke off is finished even so, and checked. */
export function needsPatcher(s: Situation): boolean {
  const pending = every(s, "runJob").findLast(({ action }) => action.work.survey)?.result?.pending;
  const isOpen = isPatchDue(s) && pending !== undefined && !jobsDone(s).some(({ patch }) => patch);
  return isOpen && (pending > 0 || s.memory.halfPatch !== undefined);
}

const needsUpgrader = (s: Situation): boolean =>
  isRunning(s) && hasInstalled(s) && upgradeDue(s) !== undefined && !jobsDone(s).some(({ upgrade }) => upgrade);

/** Whether there is something to pass or fail the health check. */
export const isUpkeepUnderWay = (s: Situation): boolean =>
  isUpdateDue(s) || jobsDone(s).some(({ patch, upgrade }) => patch ?? upgrade);

/** Before an upgrade, a patch or an updater there is something to go back to: a snapshot, or else a backup. */
export const secureWayBack: Rule = (s) => {
  const spec = withFailurePolicy(s);
  const tried = last(s, "snapshot");
  if (s.desired.goal === "install" && !hasInstalled(s))
    return tried ? tell(s, "warn", ...(tried.result ? [] : [NO_SNAPSHOT])) : takeSnapshot(s, "install");
  const needsPatch = needsPatcher(s) && !isMadeHere(s);
  const what = needsUpgrader(s) ? "upgrade" : needsPatch ? "patch" : needsUpdater(s) ? "updater" : undefined;
  if (what === undefined || jobsDone(s).some(({ upgrade }) => upgrade)) return undefined;
  // Scripts that cannot run must cost no snapshot, and no rollback.
  if (!tried && needsUpdater(s) && updatesApp(spec)) ask(s, { about: "scripts", action: "update" });
  if (goesBack(s) || what === "upgrade")
    requireStartable(s, `The container could not start again without that, so the ${what} was not run.`);
  if (tried?.result || lastGoodState(s) !== undefined) return undefined;
  const [shared] = goesBack(s) ? sharedPaths(s) : [];
  if (!tried && shared === undefined) return secureSecondWay(s) ?? takeSnapshot(s, "update");
  const isUnsafe = what === "upgrade" && spec.backupTo === undefined;
  const obstacle = isUnsafe ? "Set `backupTo`" : rollbackObstacle(spec, isOn(guestOf(s).config.values.protection));
  const why =
    shared === undefined
      ? "Proxmox can take no snapshot of this container to roll back to"
      : `a rollback would discard what another guest writes to ${shared}`;
  if (obstacle) throw refusal(ExitCode.snapshot, `The ${what} was not run: ${why}.`, `${obstacle}.`, "update");
  return spec.backupTo === undefined ? tell(s, "warn", NO_SNAPSHOT) : backUp(s, spec.backupTo, "update");
};

export function patchOf(s: Situation): InsideWork["patch"] {
  return needsPatcher(s) ? { patching: { from: NO_RELEASE, wayBack: wayBackOf(s) } } : undefined;
}

export function updaterOf(s: Situation): InsideWork["update"] {
  if (!needsUpdater(s)) return undefined;
  const updating = { from: s.memory.appliedUpdate ?? NEVER_UPDATED, wayBack: wayBackOf(s) };
  return { fingerprint: updateFingerprint(s.desired.spec, s.memory.token) ?? "", updating };
}

/** It all counts as done once the health check behind it has passed. Also the snapshots of earlier tries then go. */
export const passUpdate: Rule = (s) => {
  const { desired, memory } = s;
  const [isApp, isSystem] = [isUpdateDue(s), isSystemDue(s)].map((isDue) => isDue && isRunning(s));
  // What has failed earlier and was not tried again keeps its way back.
  const kept = [isApp ? undefined : memory.halfUpdate?.wayBack, isSystem ? undefined : memory.halfPatch?.wayBack];
  const [name] = [
    ...(isApp || isSystem ? ownSnapshots(s, "update").filter((one) => !kept.includes(one)) : []),
    ...(desired.goal === "install" ? ownSnapshots(s, "install") : []),
  ];
  if (name !== undefined) return { kind: "deleteSnapshot", name };
  const patch = isPatchDue(s) ? patchFingerprint(desired.spec, memory.token) : memory.appliedPatch;
  const ofApp = isApp && {
    appliedUpdate: updateFingerprint(desired.spec, memory.token),
    scripts: scriptsToRemember(desired.spec, memory.scripts),
    halfUpdate: undefined,
    stamps: { ...memory.stamps, ...UPDATE_IS_RECORDED },
  };
  const ofSystem = isSystem && {
    appliedPatch: patch,
    halfPatch: undefined,
    ...(upgradeDue(s) && { release: undefined }),
  };
  const change = { ...(isApp && { hasUpdatePassed: true as const }), ...(isSystem && { system: { patch } }) };
  return isApp || isSystem ? { kind: "changeRecord", change, remember: { ...ofApp, ...ofSystem } } : undefined;
};
