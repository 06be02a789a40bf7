import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { cacheFolder } from "../../catalog";
import { fingerprint } from "../../install";
import { isInNoState, markerEnd, readMarker, type Marker } from "../../model";
import type { ActionOf } from "../../plan";
import { editConfig, type NodeCommand } from "../../proxmox";
import type { Container } from "./container";

// The marker and Pulumi's state cannot be written in one step. So while the marker is told that a state holds the
// container, a note on this machine says that none does yet: a run that is killed just then can still be resumed.

const noteFor = (token: string): string => join(cacheFolder(), "handing-over", fingerprint(token));

export const wasKilledBeforeStored = (token: string): boolean => existsSync(noteFor(token));

function writeNote(token: string): void {
  try {
    mkdirSync(dirname(noteFor(token)), { recursive: true });
    writeFileSync(noteFor(token), "");
  } catch {
    // Without it, a run that is killed in this moment needs the user's word to go on.
  }
}

/** Rewrites the marker from its token on. That takes no start of Perl's Proxmox modules, and fails if the notes changed. */
export function rewriteMarker(notes: string, marker: Marker): NodeCommand {
  const stored = notes.match(new RegExp(`token=${marker.token}.*`))?.[0] ?? "";
  return editConfig(marker.ctid, { replaceText: [stored, markerEnd(marker)] });
}

export async function writeFinalMarker(
  container: Container,
  { stage, record }: ActionOf<"writeFinalMarker">,
): Promise<void> {
  const { description } = container.guest.config;
  const found = readMarker(description, container.ctid) as Marker;
  if (isInNoState(found)) {
    // A provider whose CLI was killed lives on, and its result is never stored.
    if (!(await container.op.session.isEngineAlive())) return;
    writeNote(found.token);
  }
  const marker = { ...found, stage, record, replaces: undefined, restored: stage && found.restored };
  await container.change(rewriteMarker(description, marker), ({ config }) =>
    `${config.description}\n`.includes(`${markerEnd(marker)}\n`),
  );
  if (wasKilledBeforeStored(found.token)) rmSync(noteFor(found.token), { force: true });
}
