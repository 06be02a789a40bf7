import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { ExitCode, HelperError } from "../../errors";
import { replaceFile } from "./replace-file";
import { type Pin, type Ref, repoSourceSchema } from "./source";

export const LOCK_FILE = "helper-container.lock.json";
const VERSION = 1;

const matching = (pattern: RegExp) => z.string().check(z.regex(pattern));
const lockSchema = z.strictObject({
  version: z.literal(VERSION),
  /** The source of containers for which neither the program nor the stack names one. */
  default: z.optional(repoSourceSchema),
  /** By `owner/name@ref`. */
  pins: z.record(
    matching(/^[\w-]+\/[\w.-]+@\S+$/),
    z.strictObject({
      commit: matching(/^[0-9a-f]{40}$/),
      hash: matching(/^sha256:[0-9a-f]{64}$/),
      date: z.optional(matching(/^\d{4}-\d\d-\d\d/).check(z.refine((text) => !Number.isNaN(Date.parse(text))))),
    }),
  ),
});

export type Lock = z.infer<typeof lockSchema>;

export const lockKey = ({ repo, ref }: Ref): string => `${repo}@${ref}`;

export const lockEntry = ({ commit, hash, date }: Pin): Lock["pins"][string] => ({ commit, hash, date });

export function refOf(key: string): Ref {
  const at = key.indexOf("@");
  return { repo: key.slice(0, at), ref: key.slice(at + 1) };
}

export function readLock(projectDir: string): Lock {
  const path = join(projectDir, LOCK_FILE);
  let json: { version?: unknown } | null;
  try {
    json = JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, ""));
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === "ENOENT") return { version: VERSION, pins: {} };
    throw damaged(path, (cause as Error).message);
  }
  if (typeof json?.version === "number" && json.version > VERSION) {
    throw new HelperError(
      ExitCode.invalidInput,
      `${path} has format version ${json.version}; this package reads version ${VERSION}.`,
      {
        phase: "source",
        remedy: "Upgrade pulumi-helper-container.",
      },
    );
  }
  const result = lockSchema.safeParse(json);
  if (result.success) return result.data;
  throw damaged(
    path,
    `${result.error.issues.map((issue) => issue.path.join(".") || "its content").join(", ")} is not valid`,
  );
}

/** Reads and writes in one synchronous step, so concurrent resources do not lose each other's pins. */
export function updateLock(projectDir: string, change: Partial<Pick<Lock, "default" | "pins">>): void {
  const lock = readLock(projectDir);
  const pins = Object.entries({ ...lock.pins, ...change.pins }).sort(([a], [b]) => (a < b ? -1 : 1));
  const updated: Lock = { version: VERSION, default: change.default ?? lock.default, pins: Object.fromEntries(pins) };
  const path = join(projectDir, LOCK_FILE);
  try {
    replaceFile(path, `${JSON.stringify(updated, null, 2)}\n`);
  } catch (cause) {
    throw new HelperError(ExitCode.invalidInput, `Cannot write ${path}: ${(cause as Error).message}`, {
      phase: "source",
      remedy: "Run `npx helper-container pin` where the project can be written to, and commit the lock file.",
      cause,
    });
  }
}

function damaged(path: string, reason: string): HelperError {
  return new HelperError(ExitCode.invalidInput, `${path} cannot be read: ${reason}`, {
    phase: "source",
    remedy: "Restore it from git. Or delete it, and every branch and tag is resolved anew.",
  });
}
