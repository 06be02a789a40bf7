import { ExitCode } from "../../errors";
import { isRange, mountFor, ownDescription, type NodeChoices } from "../../model";
import { formatProperties, parseProperties, sameNotes } from "../../proxmox";
import type { Action } from "../actions";
import { otherHolders, pickAddress, requireFreeAddress } from "../checks/addresses";
import { courseOf, inScope, mountsInScope } from "../scope";
import { ask, every, guestOf, hasInstalled, isRunning, refusal, viewOf } from "../situation";
import type { Rule, Situation } from "../situation";
import { editFor, type ConfigEdit } from "./edit";
import { notesWith } from "./marker";

const RACES_FOR_AN_ADDRESS = 5;

export function editOf(s: Situation, fields: readonly string[]): ConfigEdit {
  const { choices } = courseOf(s);
  // A migration may have renamed the detached volumes.
  const volumes = Object.keys(choices.volumes ?? {}).map((path) => [path, s.memory.volumes[path] ?? ""]);
  return editFor(viewOf(s), fields, { ...choices, volumes: Object.fromEntries(volumes) as NodeChoices["volumes"] });
}

/** One `pct set` for these fields, unless they are as the program says. */
export function setFields(s: Situation, fields: readonly string[], more: ConfigEdit["set"] = {}): Action | undefined {
  const edit = editOf(s, fields);
  const set = { ...edit.set, ...more };
  return Object.keys(set).length + edit.remove.length > 0
    ? { kind: "setOptions", set, remove: edit.remove }
    : undefined;
}

/** The paths of the mounts that the container lacks, parents first. */
export function newMounts(s: Situation, paths: readonly string[] = mountsInScope(s)): string[] {
  return paths.filter((path) => s.desired.spec.mounts?.[path] && !mountFor(guestOf(s).config.values, path)).sort();
}

/** While the installer is unfinished, protection is neither set nor lifted: it then always is its owner's own. */
export const setProtection: Rule = (s) =>
  inScope(s, "protection") && hasInstalled(s) ? setFields(s, ["protection"]) : undefined;

/** Protection blocks a change of disks even in the call that lifts it. */
export const liftProtection: Rule = (s) => (s.desired.spec.settings.protection ? undefined : setProtection(s));

export const setOptions: Rule = (s) => {
  const later = ["protection", ...newMounts(s).map((path) => `mounts:${path}`)];
  const { description: notes } = guestOf(s).config;
  const description = notesWith(s, inScope(s, "description") ? s.desired.spec.description : ownDescription(notes));
  const fields = courseOf(s).scope.filter((field) => !later.includes(field));
  return setFields(s, fields, sameNotes(description, notes) ? {} : { description });
};

export const setPool: Rule = (s) => (inScope(s, "pool") ? moveToPool(s, s.desired.spec.pool) : undefined);

export function moveToPool(s: Situation, wanted: string | undefined): Action | undefined {
  const { pool } = guestOf(s);
  if (pool === wanted) return undefined;
  return { kind: "setPool", pool: pool ?? wanted ?? "", isMember: pool === undefined };
}

/** Only a running container can tell which groups should own the GPU. */
export const readGpuGroups: Rule = (s) => {
  const course = courseOf(s);
  const devices = Object.entries(course.choices.gpu ?? {});
  if (devices.length === 0 || !inScope(s, "gpu") || !isRunning(s) || every(s, "setCourse").length > 1) return undefined;
  const groups = ask(s, { about: "groups" });
  const idOf = (name: string): string | undefined => new RegExp(`^${name}:[^:]*:(\\d+):`, "m").exec(groups)?.[1];
  const gpu = devices.map(([path, fallback]) => [
    path,
    Number((/renderD|kfd/.test(path) ? idOf("render") : undefined) ?? idOf("video") ?? fallback),
  ]);
  return { kind: "setCourse", course: { ...course, choices: { ...course.choices, gpu: Object.fromEntries(gpu) } } };
};

/**
 * Two runs, on any machines, may have written one address. Each looks again after writing, so the later one sees the
 * other and gives way. That takes no lock, which a killed run could leave behind.
 */
export const giveWayOnAddress: Rule = (s) => {
  const { net = "dhcp", gateway } = s.desired.spec.settings;
  const { ctid, node, config } = guestOf(s);
  const turns = s.observed.history.filter(({ rule }) => rule === giveWayOnAddress);
  if (net === "dhcp" || !inScope(s, "net") || turns.at(-1)?.action.kind === "note") return undefined;
  const primary = parseProperties(config.values.net0);
  if (!isRange(net)) requireFreeAddress(s, primary);
  const rivals = isRange(net) ? otherHolders(s, primary.ip ?? "") : [];
  if (rivals.length === 0) return { kind: "note" };
  if (turns.filter(({ action }) => action.kind === "setOptions").length === RACES_FOR_AN_ADDRESS)
    throw refusal(ExitCode.network, `Other runs keep taking the addresses of ${net}.`, "Try again.", "network");
  // Both may give way at once. Each then skips as many free addresses as it has rivals with lower IDs.
  const ip = pickAddress(s, node, net, gateway, rivals.filter((id) => id < ctid).length);
  return { kind: "setOptions", set: { net0: formatProperties({ ...primary, ip }) }, remove: [] };
};
