import { ExitCode, HelperError } from "../../errors";

/** The resource that a container belongs to. */
export interface Owner {
  project: string;
  stack: string;
  resource: string;
  /** The types of the components above it, which tell apart resources of one name. */
  parent?: string;
}

/** One line in the container's notes. */
export interface Marker extends Owner {
  /** A clone copies the notes; this is what makes the copy's marker void. */
  ctid: number;
  token: string;
  app?: string;
  /** Such as `debian-13`. */
  os?: string;
  /** `1` where the container is not of our making, so that no installer may ever run in it. */
  adopted?: string;
  /** Absent once the first `up` has got to its end. */
  stage?: Stage;
  /** The token of the container that this one replaces under the same ID, until a state holds this one. */
  replaces?: string;
  /** `1` on a finished container that was restored, until its first `up` has ended. No installer may run in it. */
  restored?: string;
  /** What we wrote into its config. See config-record.ts. */
  record?: string;
}

/**
 * - `replacing`: its predecessor's disks are still to be deleted
 * - `creating`: no state holds it yet, so the next create of its resource may take it
 * - `unfinished`: a state holds it, and its first `up` failed
 */
export type Stage = "replacing" | "creating" | "unfinished";

export const isInNoState = ({ stage }: Marker): boolean => stage === "creating" || stage === "replacing";

export const MARKER_PREFIX = "pulumi-helper-container";
const FORMAT = 1;
const MARKER_LINE = new RegExp(`^\\s*${MARKER_PREFIX} v(\\d+) (.*)$`);
const END_LINE = `${MARKER_PREFIX} end`;

export function ownerOf(urn: string): Owner {
  const [stack = "", project = "", types = "", ...name] = urn.slice("urn:pulumi:".length).split("::");
  const parent = types.split("$").slice(0, -1).join("$");
  return { project, stack, resource: name.join("::"), ...(parent && { parent }) };
}

export const describeOwner = ({ project, stack, resource }: Owner): string =>
  `resource "${resource}" of stack ${project}/${stack}`;

export const sameOwner = (a: Owner, b: Owner): boolean =>
  a.project === b.project && a.stack === b.stack && a.resource === b.resource && a.parent === b.parent;

/** As in a URL, but with `^` for `%`, which Proxmox before 8.2 does not store safely. Older markers have `%`. */
const escape = (value: string | number): string => encodeURIComponent(value).replaceAll("%", "^");

function formatFields(fields: Record<string, string | number | undefined>): string {
  return Object.entries(fields)
    .flatMap(([key, value]) => (value === undefined ? [] : [`${key}=${escape(value)}`]))
    .join(" ");
}

/** How every marker of this owner begins. */
export function markerStart({ project, stack, resource, parent }: Owner): string {
  return `${MARKER_PREFIX} v${FORMAT} ${formatFields({ project, stack, resource, parent })} ctid=`;
}

/** On what a whole stack shares, such as a backup job. */
export const stackMarker = ({ project, stack }: Pick<Owner, "project" | "stack">): string =>
  `${MARKER_PREFIX} v${FORMAT} ${formatFields({ project, stack })}`;

/** The end of the line, which changes while a container is being made. Proxmox shows no comment in its notes. */
export function markerEnd({ token, app, os, adopted, stage, replaces, restored, record }: Marker): string {
  const fields = formatFields({ token, app, os, adopted, stage, replaces, restored });
  return record === undefined ? fields : `${fields} <!-- ${formatFields({ record })} -->`;
}

export const formatMarker = (marker: Marker): string => `${markerStart(marker)}${marker.ctid} ${markerEnd(marker)}`;

/** The marker in these notes, if it was written for this container. */
export function readMarker(description: string, ctid: number): Marker | undefined {
  const marker = markerIn(description);
  return marker?.ctid === ctid ? marker : undefined;
}

/** Most rules ask about the same notes, after every action. */
let lastRead: { description: string; marker?: Readonly<Marker> } | undefined;

/** The marker in these notes, also where a clone or a restore under another ID has copied it. */
export function markerIn(description: string): Readonly<Marker> | undefined {
  if (lastRead?.description !== description) lastRead = { description, marker: parseMarker(description) };
  return lastRead.marker;
}

function parseMarker(description: string): Marker | undefined {
  const [, format, text] =
    description
      .split("\n")
      .map((line) => MARKER_LINE.exec(line))
      .find(Boolean) ?? [];
  if (text === undefined) return undefined;
  const fields = new URLSearchParams(text.trim().replaceAll(" ", "&").replaceAll("^", "%"));
  const [project, stack, resource, token] = ["project", "stack", "resource", "token"].map((key) => fields.get(key));
  const ctid = Number(fields.get("ctid"));
  if (!ctid || !project || !stack || !resource || !token) return undefined;
  const optional = ["parent", "app", "os", "adopted", "stage", "replaces", "restored", "record"].flatMap((key) =>
    fields.has(key) ? [[key, fields.get(key)]] : [],
  );
  return {
    project,
    stack,
    resource,
    ctid,
    token,
    ...Object.fromEntries(optional),
    ...(Number(format) > FORMAT && { newer: true }),
  };
}

/** Before a marker is rewritten: one of a later format may say things that this release would drop. */
export function requireKnownFormat(marker: Marker): void {
  if (!("newer" in marker)) return;
  throw newerRelease(`The marker of container ${marker.ctid}`);
}

export function newerRelease(subject: string): HelperError {
  return new HelperError(ExitCode.notPermitted, `${subject} was written by a newer release of ${MARKER_PREFIX}.`, {
    phase: "read",
    remedy: "Upgrade the package in this project.",
  });
}

/** Notes are: what others wrote, the marker, our `description` up to an end line, and what others wrote after. */
function splitNotes(description: string): { before: string[]; own?: string; after: string[] } {
  const lines = description === "" ? [] : description.split("\n");
  const start = lines.findIndex((line) => MARKER_LINE.test(line));
  if (start < 0) return { before: lines.length > 0 ? [...lines, ""] : [], after: [] };
  const end = lines.findIndex((line, index) => index > start && line.trim() === END_LINE);
  const own =
    end < 0
      ? undefined
      : lines
          .slice(start + 1, end)
          .join("\n")
          .trim();
  return { before: lines.slice(0, start), own, after: lines.slice(Math.max(start, end) + 1) };
}

export const ownDescription = (description: string): string | undefined => splitNotes(description).own;

export function withMarker(description: string, marker: Marker, own: string | undefined): string {
  const { before, after } = splitNotes(description);
  // The blank lines keep Proxmox's Markdown from joining the three.
  return [...before, formatMarker(marker), ...(own ? ["", own, "", END_LINE] : []), ...after].join("\n");
}

/** The notes of a throw-away container that makes a root disk for the container with this token. */
export const scratchNotes = (token: string): string => `${MARKER_PREFIX} scratch for=${token}`;
export const isScratchOf = (notes: string, token: string): boolean => notes.trim() === scratchNotes(token);
export const isScratch = (notes: string): boolean => notes.startsWith(scratchNotes(""));
