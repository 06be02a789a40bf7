import * as z from "zod/mini";
import { ExitCode, HelperError } from "../../errors";

export const SCRIPTS_REPO = "community-scripts/ProxmoxVE";
export const CORE_REPO = "community-scripts/core";

/** Scripts from GitHub. A branch or tag is resolved once, and then held by the lock file. */
export interface RepoSource {
  /** `owner/name`. Default: `community-scripts/ProxmoxVE`. */
  repo?: string;
  /** A branch, tag or commit. */
  ref: string;
  /** The library, for scripts that load it from the `core` repository: a ref, or a fork. Default: `main`. */
  core?: string | { repo?: string; ref: string };
}

/** Scripts from a folder that has `ct/` and `install/`. Paths are relative to the Pulumi project. */
export interface FolderSource {
  dir: string;
  /** A checkout of the `core` repository. Default: the folder `core` beside `dir`. */
  coreDir?: string;
}

export type Source = RepoSource | FolderSource;

/** One commit of one repository, with the hash of the files that are used from it. */
export interface Pin {
  repo: string;
  commit: string;
  hash: string;
  /** When it was committed, in UTC: `2026-08-08T02:38:26Z`. Absent in lock files of earlier releases. */
  date?: string;
}

export type Commit = Pick<Pin, "commit" | "date">;

export type Origin = Pin | { dir: string };

/** Where a source's files are. Plain JSON, free of secrets. */
export interface SourceLocation {
  scripts: Origin;
  core?: Origin;
}

const text = (pattern: RegExp, expected: string) => z.string(expected).check(z.regex(pattern, expected));
const repo = text(/^[\w-]+\/(?!\.\.?$)[\w.-]+$/, "expected a GitHub repository as owner/name");
const ref = text(/^(?!.*\.\.)(?![-/.])[^\s~^:?*[\\]+$/, "expected a branch, tag or commit");
const path = text(/^[^\0]+$/, "expected a folder");

export const repoSourceSchema = z.strictObject({
  repo: z.optional(repo),
  ref,
  core: z.optional(z.union([ref, z.strictObject({ repo: z.optional(repo), ref })], "expected a ref or { repo?, ref }")),
});
const folderSourceSchema = z.strictObject({ dir: path, coreDir: z.optional(path) });

const SHAPES = "{ ref, repo?, core? } or { dir, coreDir? }";

export function parseSource(value: unknown): Source {
  const isFolder = typeof value === "object" && value !== null && "dir" in value;
  const result = (isFolder ? folderSourceSchema : repoSourceSchema).safeParse(value);
  if (result.success) return result.data;
  const issues = result.error.issues.map((issue) => {
    const where = ["source", ...issue.path].join(".");
    if (issue.code === "unrecognized_keys") return `${where} takes no ${issue.keys.join(", ")} here`;
    return `${where}: ${issue.path.length > 0 ? issue.message : "expected an object"}`;
  });
  throw new HelperError(ExitCode.invalidInput, issues.join("; "), {
    phase: "source",
    remedy: `A source is ${SHAPES}.`,
  });
}

export interface Ref {
  repo: string;
  ref: string;
}

export const scriptsRef = (source: RepoSource): Ref => ({ repo: source.repo ?? SCRIPTS_REPO, ref: source.ref });

export function coreRef({ core = "main" }: RepoSource): Ref {
  return typeof core === "string" ? { repo: CORE_REPO, ref: core } : { repo: core.repo ?? CORE_REPO, ref: core.ref };
}

export const pinLabel = (pin: Pin): string => `${pin.repo}@${pin.commit.slice(0, 8)}`;

/** A time as a pin has it. Nothing for what is no time, or is 1970 for want of one. */
export function pinDate(time: string | Date | undefined): string | undefined {
  const date = new Date(time ?? 0);
  return date.getTime() > 0 ? date.toISOString().replace(/\.\d+Z$/, "Z") : undefined;
}
