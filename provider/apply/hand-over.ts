import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { cacheFolder } from "../catalog";
import type { HelperError } from "../errors";
import { fingerprint } from "../install";
import { isInNoState, markerEnd, readMarker } from "../model";
import { editConfig } from "../proxmox";
import type { Container } from "./container";

// The marker and Pulumi's state cannot be written in one step. So while the marker is told that a state holds the
// container, a note on this machine says that none does yet: a run that is killed just then can still be resumed.

const noteFor = (token: string): string => join(cacheFolder(), "handing-over", fingerprint(token));

export const wasHandOverInterrupted = (token: string): boolean => existsSync(noteFor(token));

function writeNote(token: string): void {
  try {
    mkdirSync(dirname(noteFor(token)), { recursive: true });
    writeFileSync(noteFor(token), "");
  } catch {
    // Without it, a run that is killed in this moment needs the user's word to go on.
  }
}

/** The last thing before a result goes to Pulumi: from now on no other state may take the container unasked. */
export async function handOver(container: Container, stage: "unfinished" | undefined): Promise<void> {
  const found = readMarker(container.guest.config.description, container.ctid);
  if (!found) return;
  if (isInNoState(found)) {
    // A provider whose CLI was killed lives on, and its result is never stored.
    if (!(await container.op.session.isEngineAlive())) return;
    writeNote(found.token);
  }
  await container.change(({ ctid, config }) => {
    const marker = readMarker(config.description, ctid);
    if (!marker || (marker.stage === stage && marker.replaces === undefined)) return undefined;
    const stored = config.description.match(new RegExp(`token=${marker.token}.*`))?.[0] ?? "";
    return editConfig(ctid, {
      replaceText: [stored, markerEnd({ ...marker, stage, replaces: undefined, restored: stage && marker.restored })],
    });
  });
  if (wasHandOverInterrupted(found.token)) rmSync(noteFor(found.token), { force: true });
}

/** A resource that failed goes into the state too. If the marker cannot be told now, the next `up` does it. */
export async function handOverAfter(
  error: HelperError,
  container: Container,
  stage: "unfinished" | undefined,
): Promise<void> {
  if (error.phase === "connect" || container.guest.config.current.lock !== undefined) return;
  container.op.liftTimeLimit();
  await handOver(container, stage).catch(() => undefined);
}
