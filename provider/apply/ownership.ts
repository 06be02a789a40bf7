import { ExitCode, HelperError } from "../errors";
import { isInNoState, markerIn, ownerOf, sameOwner, type ContainerSpec, type Marker, type Memory } from "../model";
import { isSameApp } from "../plan";
import { isOn, type GuestConfig, type Inventory } from "../proxmox";
import { wasHandOverInterrupted } from "./hand-over";
import type { Operation } from "./operation";

// Whose container it is. A marker names a resource, but a stack or a resource can be renamed in the state alone, and
// a new one then has the old name. So only a container that is in no state yet is taken without the user's word.

export const RECLAIM_VARIABLE = "HELPER_RECLAIM";
export const reclaimCommand = (ctid: number, options = ""): string => `${RECLAIM_VARIABLE}=${ctid} pulumi up${options}`;

/** The marker of a container that is about to be made or adopted. */
export function markerFor(spec: ContainerSpec, ctid: number, token: string): Marker {
  const { os, version } = spec.settings;
  return {
    ...ownerOf(spec.__helper.urn),
    ctid,
    token,
    app: spec.app,
    os: os && version && `${os}-${version}`,
    adopted: spec.adopt ? "1" : undefined,
    stage: "creating",
  };
}

/** Every marker in the cluster, by the ID of the container that carries it. A copy's marker names another ID. */
function allMarkers(inventory: Inventory): [number, Marker][] {
  return [...inventory.guests.values()].flatMap(({ id, type }) => {
    const marker = type === "lxc" ? markerIn(inventory.config(id).description) : undefined;
    return marker ? [[id, marker] as [number, Marker]] : [];
  });
}

/** The containers with this token: the one that it was made for, its clones, and its restored backups. */
export const carriersOf = (inventory: Inventory, token: string): number[] =>
  allMarkers(inventory).flatMap(([id, marker]) => (marker.token === token ? [id] : []));

/** The marker of a container that was made for this resource. At a create, that means one that is not in the state. */
export const findMarked = (op: Operation, inventory: Inventory): Marker | undefined =>
  allMarkers(inventory).find(([id, marker]) => id === marker.ctid && sameOwner(marker, op.owner))?.[1];

/** Throws unless a create may take the container that has its resource's marker. */
export function requireUnheld(op: Operation, marker: Marker, spec: ContainerSpec): void {
  const { ctid, token } = marker;
  if (isInNoState(marker) || wasHandOverInterrupted(token) || spec.__helper.retains) return;
  if (op.session.mayReclaim(ctid)) return;
  throw new HelperError(
    ExitCode.idInUse,
    `Container ${ctid} has this resource's marker, and is not in this stack's state. Another state may hold it, as after \`pulumi stack rename\`, \`state rename\` or \`state move\`. It was not touched.`,
    {
      phase: "preflight",
      remedy:
        "If another stack or resource has it, run `pulumi up` there first, which renames the marker.\n" +
        `If none has, as after a lost state, take it back as it is (\`all\` takes every one): ${reclaimCommand(ctid)}`,
    },
  );
}

/** The container that a create is to go on with instead of making one, and its marker as it should be. */
export function findExisting(op: Operation, inventory: Inventory, spec: ContainerSpec): Marker | undefined {
  const marker = findMarked(op, inventory);
  if (marker) {
    requireFit(marker, inventory.config(marker.ctid), spec, `Container ${marker.ctid}`);
    requireUnheld(op, marker, spec);
    return marker;
  }
  const copies = allMarkers(inventory).filter(([, copied]) => sameOwner(copied, op.owner));
  const [ctid, copied] = copies.find(([id]) => op.session.mayReclaim(id, "by its ID")) ?? [];
  if (ctid !== undefined && copied) {
    requireFit({ ...copied, ctid }, inventory.config(ctid), spec, `Container ${ctid}`);
    return { ...copied, ctid };
  }
  for (const [id] of copies)
    op.report.warn(`Container ${id} is a copy of an earlier container of this resource. It is left alone.`);
  return undefined;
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
  throw new HelperError(ExitCode.idInUse, `${subject} is this resource's, but ${found.join(", and ")}.`, {
    phase: "preflight",
    remedy:
      "Make the program agree with it. For a new container instead, remove `restoreFrom`, or the marker from the old one's notes.",
  });
}

/** What the first `up` must know of a container that it did not make. Only its record can tell of an unfinished one. */
export const inheritedMemory = ({
  token,
  stage,
  app,
  adopted,
  restored,
}: Marker): Pick<Memory, "token" | "installed" | "isInherited"> => ({
  token,
  installed: stage === undefined || app === undefined || (adopted ?? restored) !== undefined,
  isInherited: true,
});
