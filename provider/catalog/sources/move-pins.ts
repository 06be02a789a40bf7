import { BUNDLED_CORE, BUNDLED_PIN } from "../bundled/bundled";
import type { DownloadOptions } from "./cache";
import { type Lock, lockEntry, lockKey, refOf, updateLock } from "./lock-file";
import { currentPin, repoCatalog } from "./open";
import { coreRef, type Pin, type Ref, type RepoSource, scriptsRef } from "./source";

export interface Move {
  /** `owner/name@ref` */
  key: string;
  from?: Pin;
  to: Pin;
}

/** The pins for a new default source, each beside the one that it takes over from. */
export async function movesTo(source: RepoSource, lock: Lock, options: DownloadOptions): Promise<Move[]> {
  const [scripts, core] = await resolveSource(source, lock, options);
  const old = lock.default;
  return [
    ...(scripts ? [{ ...scripts, from: old ? lockedIn(lock, scriptsRef(old)) : BUNDLED_PIN }] : []),
    ...(core ? [{ ...core, from: old ? lockedIn(lock, coreRef(old)) : BUNDLED_CORE }] : []),
  ];
}

/** Resolves anew the given sources and every other ref in the lock file. */
export async function refreshedPins(sources: RepoSource[], lock: Lock, options: DownloadOptions): Promise<Move[]> {
  const moves = new Map<string, Move>();
  for (const source of sources) {
    for (const move of await resolveSource(source, lock, options)) moves.set(move.key, move);
  }
  for (const key of Object.keys(lock.pins)) {
    if (!moves.has(key)) moves.set(key, await moveOf(refOf(key), lock, options));
  }
  return [...moves.values()];
}

/** Where a source is after the moves that resolved it. */
export function locationOf(source: RepoSource, moves: Move[]): { scripts: Pin; core?: Pin } {
  const pinOf = (ref: Ref) => moves.find(({ key }) => key === lockKey(ref))?.to;
  return { scripts: pinOf(scriptsRef(source)) ?? BUNDLED_PIN, core: pinOf(coreRef(source)) ?? BUNDLED_CORE };
}

/** With `source`, that becomes the project's default. */
export function writeMoves(projectDir: string, moves: Move[], source?: RepoSource): void {
  updateLock(projectDir, {
    default: source,
    pins: Object.fromEntries(moves.map(({ key, to }) => [key, lockEntry(to)])),
  });
}

/** The move of the scripts, and then that of the core repository if they need it. */
async function resolveSource(source: RepoSource, lock: Lock, options: DownloadOptions): Promise<Move[]> {
  const moves: Move[] = [];
  const pinFor = async (ref: Ref) => {
    const move = await moveOf(ref, lock, options);
    moves.push(move);
    return move.to;
  };
  await repoCatalog(source, pinFor, options);
  return moves;
}

async function moveOf(ref: Ref, lock: Lock, options: DownloadOptions): Promise<Move> {
  return { key: lockKey(ref), from: lockedIn(lock, ref), to: await currentPin(ref, options) };
}

function lockedIn(lock: Lock, ref: Ref): Pin | undefined {
  const locked = lock.pins[lockKey(ref)];
  return locked && { repo: ref.repo, ...locked };
}
