// How old a pin is. Installers fetch an app's newest release, so an old script meets an app that has changed.
import { type Pin, pinLabel, type RepoSource, SCRIPTS_REPO, type SourceLocation } from "./source";

const OLD_AFTER_DAYS = 30;
const DAY_MS = 24 * 60 * 60 * 1000;
const PIN = "npx helper-container pin";

/** Nothing for a pin whose lock file was written before dates were. */
export function ageInDays({ date }: Pin, now: number = Date.now()): number | undefined {
  return date === undefined ? undefined : Math.max(0, Math.floor((now - Date.parse(date)) / DAY_MS));
}

/** `138 days old (2026-08-08)` */
export function describeAge(pin: Pin, now?: number): string | undefined {
  const days = ageInDays(pin, now);
  return days === undefined ? undefined : `${days} ${days === 1 ? "day" : "days"} old (${pin.date?.slice(0, 10)})`;
}

/** What moves the pin of a project that names no source: `source` is then the lock file's default, if it has one. */
export function howToMoveDefault(source?: RepoSource): string {
  const isOwnBranch = source && (source.repo ?? SCRIPTS_REPO) !== SCRIPTS_REPO && !isCommit(source.ref);
  return isOwnBranch ? PIN : `${PIN} main`;
}

/** The same for a `source` in the program or the stack's config, which outranks the lock file's default. */
export function howToMoveNamed({ ref }: RepoSource): string {
  return isCommit(ref) ? `name a newer ref in \`source\`, or remove it and run ${PIN} main` : PIN;
}

const isCommit = (ref: string): boolean => /^[0-9a-f]{7,40}$/.test(ref);

/** Two sentences if the scripts, or else their library, are older than 30 days. */
export function oldPinNote(
  { scripts, core }: SourceLocation,
  howToMove: string = PIN,
  now?: number,
): string | undefined {
  const old = [scripts, core].find(
    (origin): origin is Pin =>
      origin !== undefined && "commit" in origin && (ageInDays(origin, now) ?? 0) > OLD_AFTER_DAYS,
  );
  return (
    old &&
    `The pin ${pinLabel(old)} is ${describeAge(old, now)}. Newer scripts may have more apps and fixes. To move it: ${howToMove}`
  );
}
