import {
  borrowedBy,
  distinct,
  formatMarker,
  formatRecord,
  freshMemory,
  markerIn,
  ownDescription,
  ownerOf,
} from "../../model";
import { readMarker, sameOwner, withClaims, withConfigRecord, withMarker, describeOwner } from "../../model";
import type { ContainerSpec, Marker } from "../../model";
import { ExitCode } from "../../errors";
import { parseVolume, slotsOf, type Guest } from "../../proxmox";
import type { Action, Kind } from "../actions";
import { whyNotOurs } from "../gates/whose-volume";
import { isAdopting, isFirstUp, mountsInScope } from "../scope";
import { allGuests, every, guestOf, last, refusal, tell, type Rule, type Situation } from "../situation";
import { isInsideField } from "../software/work";
import { createOptions } from "./edit";

// The line in a container's notes that says whose it is, and what we wrote into its config.

const MOST_NOTES = 8192;
const RECORD_FRAME = " <!-- record= -->".length;
const WRITES_CONFIG: Kind[] = [
  "setOptions",
  "editConfig",
  "setPool",
  "editBackupJobs",
  "fillVolume",
  "shiftOwners",
  "moveDisk",
  "migrate",
];

/** The marker of a container that is about to be made or adopted. */
export function markerFor(spec: ContainerSpec, ctid: number, token: string): Marker {
  const { os, version } = spec.settings;
  const system = os && version && `${os}-${version}`;
  const adopted = spec.adopt ? "1" : undefined;
  return { ...ownerOf(spec.__helper.urn), ctid, token, app: spec.app, os: system, adopted, stage: "creating" };
}

/** The record, where Proxmox's limit on notes leaves room for it. Else the state alone has it. */
export const recordBeside = (notes: string, record: string | undefined): string | undefined =>
  record && notes.replace(/ <!-- record=\S* -->/, "").length + RECORD_FRAME + record.length < MOST_NOTES
    ? record
    : undefined;

/** The notes with the resource's name of today, and this `description`. */
export function notesWith(s: Situation, description: string | undefined): string {
  const { ctid, config } = guestOf(s);
  const { os, stage, replaces, restored, record } = markerIn(config.description) ?? {};
  const marker = { ...markerFor(s.desired.spec, ctid, s.memory.token), os, stage, replaces, restored };
  const bare = withMarker(config.description, marker, description);
  return withMarker(config.description, { ...marker, record: recordBeside(bare, record) }, description);
}

function writeRecord(
  { ctid, node, config }: Pick<Guest, "ctid" | "node" | "config">,
  text?: string,
): Action | undefined {
  const marker = readMarker(config.description, ctid);
  const record = recordBeside(config.description, text);
  if (!marker || marker.record === record) return undefined;
  return { kind: "writeMarker", marker: { ...marker, record }, node, stored: config.description };
}

/** The record learns of a change before the config does, so that a run which is killed leaves nothing unrecorded. */
export function recordFirst(s: Situation, { kind }: Action): Action | undefined {
  const isChange = WRITES_CONFIG.includes(kind) && s.desired.goal !== "delete" && last(s, "setCourse");
  return isChange ? writeRecord(guestOf(s), formatRecord(s.memory)) : undefined;
}

/** A container of ours whose volume this one borrows must know, or it would free that once both are gone. */
export const markLenders: Rule = (s) => {
  const { spec } = s.desired;
  for (const volume of mountsInScope(s).flatMap((path) => spec.mounts?.[path]?.volume ?? [])) {
    const all = allGuests(s);
    for (const { id } of all.usersOf(volume).filter((user) => user.id !== guestOf(s).ctid)) {
      const lender = { ctid: id, node: all.guests.get(id)?.node ?? "", config: all.config(id) };
      const known = withConfigRecord(freshMemory(spec, "", ""), lender);
      const isTold = every(s, "writeMarker").some(({ action }) => action.marker.ctid === id);
      if (isTold || borrowedBy(known.claims).includes(volume)) continue;
      const action = writeRecord(
        lender,
        formatRecord(withClaims(known, { borrowed: distinct(known.claims?.borrowed, [volume]) })),
      );
      if (action) return { ...action, mayFail: true };
    }
  }
  return undefined;
};

/** An adopted container has no marker yet, and a restored copy still names the ID of its original. */
export const markAsOwn: Rule = (s) => {
  const { ctid, config } = guestOf(s);
  const { as, token } = last(s, "track")?.action ?? {};
  const found = readMarker(config.description, ctid);
  const notes = (marker: Marker): Action => ({
    kind: "setOptions",
    set: { description: withMarker(config.description, marker, ownDescription(config.description)) },
    remove: [],
  });
  if (as !== "adoptee") return found ? undefined : notes({ ...(markerIn(config.description) as Marker), ctid });
  if (found && found.token !== s.memory.token)
    throw refusal(
      ExitCode.idInUse,
      `Container ${ctid} was just taken by ${describeOwner(found)}.`,
      "Adopt it in one place only.",
    );
  const marker = markerFor(s.desired.spec, ctid, s.memory.token);
  if (!found?.adopted || !sameOwner(found, marker)) return notes({ ...marker, record: found?.record });
  // From here on each command checks the marker.
  return token === undefined ? { kind: "track", ctid, token: marker.token, as } : undefined;
};

/** Deletes the old container's disks, and its interfaces, which gives their SDN addresses back. */
export const finishReplacement: Rule = (s) => {
  const { ctid, node, config } = guestOf(s);
  const marker = readMarker(config.description, ctid);
  if (marker?.stage !== "replacing") return undefined;
  // A new volume would else get the name of an old disk, and replication would take it for that one and fail for good.
  const storage = s.desired.spec.settings.containerStorage ?? parseVolume(config.values.rootfs).storage ?? "";
  const volumes = slotsOf(createOptions(s.desired.spec, { storage }), "mp");
  if (volumes.length > 0 && slotsOf(config.values, "mp").length === 0)
    return { kind: "setOptions", set: Object.fromEntries(volumes), remove: [] };
  const slots = slotsOf(config.values, "unused").flatMap(([slot, volume]) => (whyNotOurs(s, volume) ? [] : slot));
  const tried = last(s, "freeDetached");
  if (slots.length > 0 && !tried) return { kind: "freeDetached", slots };
  const why = slots.length > 0 ? tried?.result?.toError().logTail?.at(-1) : undefined;
  const warning = `The old disks could not be deleted: ${why}\nTo try again, run on node ${node}: pct set ${ctid} --delete ${slots.join(",")}`;
  const description = formatMarker({ ...marker, stage: "creating" });
  const remove = slotsOf(config.values, "net").map(([key]) => key);
  return (
    (slots.length > 0 ? tell(s, "warn", warning) : undefined) ?? { kind: "setOptions", set: { description }, remove }
  );
};

/** The last thing before a result goes to Pulumi: from then on no other state may take the container unasked. */
export const writeFinalMarker: Rule = (s) => {
  const { ctid, config } = guestOf(s);
  const marker = readMarker(config.description, ctid);
  if (s.desired.goal === "install" || s.desired.goal === "delete" || marker?.token !== s.memory.token) return undefined;
  // Its predecessor's disks are still to be deleted, which only that stage tells.
  if (marker.stage === "replacing") return undefined;
  const stage = isFirstUp(s) && !isAdopting(s) ? "unfinished" : undefined;
  // A call that was refused leaves the notes as they were. So does work inside a container that has no record yet.
  const scope = last(s, "setCourse")?.action.course.scope;
  const isToRecord =
    scope && (marker.record !== undefined || isFirstUp(s) || scope.some((field) => !isInsideField(s, field)));
  const record = isToRecord ? recordBeside(config.description, formatRecord(s.memory)) : marker.record;
  const isDone = marker.stage === stage && marker.replaces === undefined && marker.record === record;
  return isDone || every(s, "writeFinalMarker").some(({ error }) => !error)
    ? undefined
    : { kind: "writeFinalMarker", stage, record };
};
