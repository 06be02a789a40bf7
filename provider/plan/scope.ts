import { distinct, entriesOf, fieldsOf, isEnforced, isIgnored, leftoverFields, pendingFields, stageOf } from "../model";
import type { Guest } from "../proxmox";
import type { Course } from "./actions";
import { touchesNode } from "./preview/change";
import { every, guestOf, last, viewOf, type Situation } from "./situation";

// Which parts of a container a call may touch. Other drift is reported, and waits for a preview that shows it.

/** What preview said would change. */
export const announcedFields = ({ desired }: Situation): string[] =>
  desired.announced
    .filter(touchesNode)
    .flatMap(({ field }) => (field === "install" || field === "restart" ? [] : field));

export const isAdopting = (s: Situation): boolean => last(s, "track")?.action.as === "adoptee";

/** Whether this call has made the container from a template. Another run of the resource may have won that race. */
export function isMadeHere(s: Situation): boolean {
  const { action, error } = last(s, "create") ?? {};
  return !error && action?.source.template !== undefined && action.marker.token === s.memory.token;
}

export const isFirstUp = (s: Situation): boolean => stageOf(s.memory) !== "ready";

export function fieldsInScope(s: Situation): string[] {
  const { spec, goal, announced } = s.desired;
  const fields = announcedFields(s);
  if (goal === "install" || isAdopting(s)) return fields;
  if (isFirstUp(s)) {
    // Everything is due, except lifting a protection that somebody has set.
    const isDue = (field: string): boolean => field !== "protection" || spec.settings.protection === true;
    const all = fieldsOf(spec).filter((field) => isEnforced(spec, field) && isDue(field));
    // What a run before this one left pending, or half shifted to another ID map, does not show as a leftover.
    const { fields: claimed = [], diskMaps } = s.memory.claims ?? {};
    const halfDone = [...pendingFields(viewOf(s), claimed), ...(diskMaps?.["/"] ? ["idmap"] : [])];
    return distinct(fields, all, leftoverFields(viewOf(s)), halfDone);
  }
  // GPU devices that the node no longer has, or the next node never had, would keep the container from starting.
  const { nodeGpus = s.memory.gpuDevices, runtime } = guestOf(s);
  const willStart = !runtime || announced.some(({ effect, mayRestart }) => effect === "restart" || mayRestart);
  const hasLostGpu = fields.includes("node") || s.memory.gpuDevices.some((path) => !nodeGpus.includes(path));
  return distinct(fields, spec.settings.gpu && willStart && hasLostGpu && !isIgnored(spec, "gpu") ? ["gpu"] : []);
}

export function courseOf(s: Situation): Course {
  const course = last(s, "setCourse")?.action.course;
  if (!course) throw new TypeError("The node has not been checked yet");
  return course;
}

export const inScope = (s: Situation, field: string): boolean => courseOf(s).scope.includes(field);
export const mountsInScope = (s: Situation): string[] => entriesOf(courseOf(s).scope, "mounts");

/** The container as it was before this call changed it. A backup may have stopped it earlier, so it is not the first look. */
export const guestAtFirst = (s: Situation): Guest => every(s, "setCourse")[0]?.guest ?? guestOf(s);
export const wasRunning = (s: Situation): boolean => guestAtFirst(s).runtime !== undefined;
