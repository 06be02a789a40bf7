import {
  borrowedBy,
  claimFields,
  distinct,
  entriesOf,
  exceptionsIn,
  fieldOf,
  withClaims,
  type Memory,
} from "../../model";
import {
  checkMigration,
  chooseStorage,
  disksIn,
  limitOf,
  overcommitment,
  parseVolume,
  requireQuorum,
} from "../../proxmox";
import type { Course } from "../actions";
import { bindFields, disksOf } from "../config/disks";
import { configAfter, editFor } from "../config/edit";
import { hasLine } from "../config/raw-lines";
import { borrowedVolumes, whyNotOurs } from "../gates/whose-volume";
import { interruptionObstacle, NOT_STOPPED, requireStartable } from "../gates/stop";
import { fieldsInScope, isAdopting, isFirstUp, isMadeHere } from "../scope";
import { ask, factsOf, guestOf, isRunning, last, tell, viewOf, type Rule, type Situation } from "../situation";
import { chooseIdMap } from "./id-maps";
import { checkNewMounts } from "./new-mounts";
import { checkNode } from "./node";
import { type Checked } from "./node-check";

function checkMove(s: Situation, scope: string[], node: string, storage: string): Course["move"] {
  const guest = guestOf(s);
  const { values } = configAfter(viewOf(s), bindFields(guest, scope), { storage });
  const target = checkMigration({
    ctid: guest.ctid,
    config: { ...guest.config, values, current: values },
    source: factsOf(s, guest.node),
    target: factsOf(s, node),
    namedStorage: s.desired.spec.settings.containerStorage,
    borrowed: disksIn(guest.config).flatMap(({ id, storage: place }) => (place && whyNotOurs(s, id) ? id : [])),
    surroundings: ask(s, { about: "surroundings" }),
    guests: s.observed.inventory.guests,
  });
  return { node, storage: target };
}

function checkPlace(s: Situation, scope: string[]): Checked<Pick<Course, "choices" | "move">> {
  const { spec } = s.desired;
  const guest = guestOf(s);
  const made = isMadeHere(s) ? last(s, "planCreation")?.action.creation.choices : undefined;
  if (made) return { choices: made, warnings: [] };
  requireQuorum(s.observed.inventory);
  const storage = spec.settings.containerStorage ?? parseVolume(guest.config.values.rootfs).storage ?? "";
  if (!scope.some((name) => name === "node" || fieldOf(name)?.needsPreflight))
    return { choices: { storage }, warnings: [] };
  const node = (scope.includes("node") ? spec.node : undefined) ?? guest.node;
  for (const { target, volume } of disksOf(spec, scope, guest))
    if (target !== undefined) chooseStorage(factsOf(s, node), "rootdir", target, limitOf(volume));
  const move = node === guest.node ? undefined : checkMove(s, scope, node, storage);
  return {
    move,
    ...checkNode(s, { node, spec, fields: scope, memory: s.memory, storage: move?.storage ?? storage, guest }),
  };
}

/** A thin pool that runs full drops the writes of every guest on it. */
function growthWarnings(s: Situation, scope: string[]): string[] {
  const guest = guestOf(s);
  const needed = new Map<string, number>();
  for (const { volume, size = 0, target = volume.storage ?? "" } of disksOf(s.desired.spec, scope, guest))
    if (size > (volume.sizeGib ?? Infinity) + 0.001)
      needed.set(target, (needed.get(target) ?? 0) + size - limitOf(volume));
  return [...needed].flatMap(([storage, gib]) => overcommitment(factsOf(s, guest.node), storage, gib) ?? []);
}

function gpuWarnings(s: Situation, { scope, choices: { gpu = {} }, move }: Course): string[] {
  if (!scope.includes("gpu") || !s.desired.spec.settings.gpu) return [];
  const node = move?.node ?? guestOf(s).node;
  if (Object.keys(gpu).length === 0) return [`\`gpu\` is set, but node ${node} has no GPU device.`];
  const lost = move ? [] : s.memory.gpuDevices.filter((path) => !(path in gpu));
  const back = "A refresh and `pulumi up` attach it again once it is back.";
  return lost.length > 0 ? [`Node ${node} lacks ${lost.join(", ")}, so the container runs without it. ${back}`] : [];
}

/** The fields that will wait for a restart. Proxmox's pending list corrects this later, but does not show them all. */
function fieldsToAwait(s: Situation, { scope, choices }: Course): string[] {
  const { announced, spec } = s.desired;
  const differs = (field: string): boolean =>
    field === "lxc"
      ? JSON.stringify(configAfter(viewOf(s), [field], choices).raw.toSorted()) !==
        JSON.stringify(guestOf(s).config.raw.toSorted())
      : Object.values(editFor(viewOf(s), [field], choices)).some((part) => Object.keys(part).length > 0);
  return scope.filter((field) => {
    if (!isRunning(s) || !fieldOf(field) || field === "idmap") return false;
    const change = announced.find((one) => one.field === field);
    // If the config has it already, somebody may have written it and never restarted. But an adopted container has
    // most likely had it all along.
    if (change?.effect === "restart") return !spec.adopt || differs(field);
    return (!change || change.mayRestart || isFirstUp(s)) && differs(field);
  });
}

/** What is about to be written is ours from now on. */
function claimsFor(s: Situation, course: Course): Memory {
  const { spec } = s.desired;
  const { config } = guestOf(s);
  const { lines, untriedLines, formerOptions } = s.memory.claims ?? {};
  const added = course.scope.includes("lxc") ? (spec.lxc ?? []).filter((line) => !hasLine(config, line)) : [];
  const changing = entriesOf(course.scope, "options").filter(
    (key) => ![undefined, config.values[key] ?? ""].includes(spec.options?.[key]),
  );
  return {
    ...withClaims(claimFields(s.memory, spec), {
      borrowed: borrowedVolumes(s),
      lines: distinct(lines, added),
      untriedLines: distinct(untriedLines, added),
      formerOptions: {
        ...Object.fromEntries(changing.map((key) => [key, config.values[key] ?? ""])),
        ...formerOptions,
      },
    }),
    gpuDevices: distinct(
      s.memory.gpuDevices,
      course.scope.includes("gpu") ? Object.keys(course.choices.gpu ?? {}) : [],
    ),
    pendingRestart: distinct(s.memory.pendingRestart, fieldsToAwait(s, course)),
  };
}

/** Refuses what cannot work while nothing has been changed, and settles what the rest of the call is to do. */
export const setCourse: Rule = (s) => {
  if (last(s, "setCourse")) return undefined;
  const { goal, spec, announced } = s.desired;
  const scope = fieldsInScope(s);
  if (goal === "install" || goal === "delete" || isAdopting(s)) {
    const course = { scope, choices: { storage: "" }, exceptions: exceptionsIn(guestOf(s).config) };
    const { claims } = withClaims(s.memory, { borrowed: borrowedBy(s.memory.claims, spec) });
    return { kind: "setCourse", course, remember: goal === "install" ? undefined : { claims } };
  }
  const { choices, move, warnings } = checkPlace(s, scope);
  const { staged, warnings: ofMounts } = checkNewMounts(s, entriesOf(scope, "mounts"), choices.volumes);
  const { exceptions, folderOwners } = chooseIdMap(s, scope, choices);
  const course = { scope, choices: { ...choices, staged }, exceptions, move };
  const willRestart = announced.some(({ effect }) => effect === "restart") && spec.started !== false;
  if (isRunning(s) && willRestart && !interruptionObstacle(s, "a change")) requireStartable(s, NOT_STOPPED, course);
  const remember = withClaims(claimsFor(s, course), { folderOwners });
  return (
    tell(s, "warn", ...warnings, ...ofMounts, ...growthWarnings(s, scope), ...gpuWarnings(s, course)) ?? {
      kind: "setCourse",
      course,
      remember,
    }
  );
};
