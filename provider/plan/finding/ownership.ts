import { ExitCode } from "../../errors";
import { atStage, isInNoState, type ContainerSpec, type Marker, type Memory } from "../../model";
import { isOn, type GuestConfig } from "../../proxmox";
import { markerFor } from "../config/marker";
import { isSameApp } from "../inputs/former-app";
import { allGuests, ask, isOwn, refusal, type Situation } from "../situation";
import { allMarkers, reclaimCommand } from "./locate";

// Whose container it is. A marker names a resource, but a stack or a resource can be renamed in the state alone, and
// a new one then has the old name. So only a container that is in no state yet is taken without the user's word.

/** The marker of a container that was made for this resource. At a create, that means one that is not in the state. */
export const findMarked = (s: Situation): Marker | undefined =>
  allMarkers(allGuests(s)).find(([id, marker]) => id === marker.ctid && isOwn(s, marker))?.[1];

/** Refuses unless a create may take the container that has its resource's marker. */
export function requireUnheld(s: Situation, marker: Marker): void {
  const { spec, run } = s.desired;
  const { ctid, token } = marker;
  if (isInNoState(marker) || spec.__helper.retains || run.reclaim.includes(ctid) || run.reclaim.includes("all")) return;
  if (ask(s, { about: "wasKilledBeforeStored", token })) return;
  throw refusal(
    ExitCode.idInUse,
    `Container ${ctid} has this resource's marker, and is not in this stack's state. Another state may hold it, as after \`pulumi stack rename\`, \`state rename\` or \`state move\`. It was not touched.`,
    "If another stack or resource has it, run `pulumi up` there first, which renames the marker.\n" +
      `If none has, as after a lost state, take it back as it is (\`all\` takes every one): ${reclaimCommand(ctid)}`,
  );
}

/** What a container is and the program cannot change, where the two disagree. */
export function misfits(marker: Marker, config: GuestConfig, spec: ContainerSpec): string[] {
  const wanted = markerFor(spec, spec.settings.ctid ?? marker.ctid, marker.token);
  const isUnprivileged = isOn(config.values.unprivileged);
  const [, os, version] = /^(.*?)-(.*)$/.exec(marker.os ?? "") ?? [];
  if (marker.adopted !== undefined)
    return spec.adopt ? [] : [`was adopted (set \`adopt: true\` and \`vars: { ctid: ${marker.ctid} }\`)`];
  return [
    wanted.ctid !== marker.ctid && `has another ID (set \`ctid: ${marker.ctid}\` in \`vars\`)`,
    !isSameApp(spec, marker) && (marker.app ? `has the app ${marker.app}` : "has no app"),
    !spec.adopt &&
      wanted.os !== marker.os &&
      `has another system (set \`os: "${os}", version: "${version}"\` in \`vars\`)`,
    (spec.settings.unprivileged ?? isUnprivileged) !== isUnprivileged && `has \`unprivileged: ${isUnprivileged}\``,
  ].filter((text) => text !== false);
}

export function requireFit(marker: Marker, config: GuestConfig, spec: ContainerSpec, subject: string): void {
  const found = misfits(marker, config, spec);
  if (found.length === 0) return;
  throw refusal(
    ExitCode.idInUse,
    `${subject} is this resource's, but ${found.join(", and ")}.`,
    "Make the program agree with it. For a new container instead, remove `restoreFrom`, or the marker from the old one's notes.",
  );
}

/** The memory of a container that has had a life before. Only its record can tell whether an unfinished one has its app. */
export function takenOver(memory: Memory, { token, stage, app, adopted, restored }: Marker): Memory {
  const isInstalled = stage === undefined || app === undefined || (adopted ?? restored) !== undefined;
  return atStage({ ...memory, token }, isInstalled ? "takenOver" : "takenOverUninstalled");
}
