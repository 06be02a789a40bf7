import { mkdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { ExitCode, HelperError } from "../../errors";
import { replaceFile } from "./replace-file";
import { type Commit, pinLabel, type Pin } from "./source";
import { type Archive, contentHash, memoryTree, type Files, type Tree } from "./tree";

export interface DownloadOptions {
  /** Default: `GITHUB_TOKEN` in the environment. */
  githubToken?: string;
  /** How long to wait for GitHub to name a commit, if less than usual will do. */
  resolveSeconds?: number;
}

const verified = new Map<string, Tree>();
const downloads = new Map<string, Promise<Archive>>();

/** This package's folder in the user's cache. */
export function cacheFolder(): string {
  const { HELPER_CACHE_DIR, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  return HELPER_CACHE_DIR || join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), ".cache"), "helper-container");
}

// A commit is kept as one JSON file, so no name from an archive ever becomes a path on this machine.
const cacheFile = (commit: string): string => join(cacheFolder(), "sources", `${commit}.json`);

const memoKey = (pin: Pin) => `${cacheFile(pin.commit)} ${pin.hash}`;

/** The files of a pin if the cache has them intact. */
export function cachedTree(pin: Pin): Tree | undefined {
  const known = verified.get(memoKey(pin));
  if (known) return known;
  try {
    const tree = memoryTree(JSON.parse(readFileSync(cacheFile(pin.commit), "utf8")) as Files);
    if (contentHash(tree) !== pin.hash) return undefined;
    verified.set(memoKey(pin), tree);
    return tree;
  } catch {
    return undefined; // Missing or damaged: it is downloaded again.
  }
}

/** The files of a pin, from the cache or else from GitHub. Content with another hash is refused. */
export async function pinnedTree(pin: Pin, options: DownloadOptions): Promise<Tree> {
  const cached = cachedTree(pin);
  if (cached) return cached;
  const { files } = await download(pin.repo, pin.commit, options);
  const hash = verified.has(memoKey(pin)) ? pin.hash : contentHash(memoryTree(files));
  if (hash !== pin.hash) {
    throw new HelperError(ExitCode.download, `The files of ${pinLabel(pin)} are not those that were pinned.`, {
      phase: "source",
      remedy:
        `Expected ${pin.hash}, downloaded ${hash}. Nothing of it was run. Find out whether the lock file was edited ` +
        "or something between you and GitHub alters downloads. To accept the new content: npx helper-container pin",
    });
  }
  return keep(pin, files);
}

/** Downloads a commit for which no hash is known yet. */
export async function newPin(repo: string, { commit, date }: Commit, options: DownloadOptions): Promise<Pin> {
  const { files, ...archive } = await download(repo, commit, options);
  const dated = date ?? archive.date;
  const pin = { repo, commit, hash: contentHash(memoryTree(files)), ...(dated && { date: dated }) };
  keep(pin, files);
  return pin;
}

function download(repo: string, commit: string, options: DownloadOptions): Promise<Archive> {
  return shared(downloads, cacheFile(commit), () => github().downloadCommit(repo, commit, options.githubToken));
}

/** The network code, loaded on first use: most runs need none of it. */
export function github(): typeof import("./github") {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- import() would not find a .ts file under ts-node
  return require("./github");
}

/** Lets concurrent callers wait for one run of `work`. Its outcome is not remembered. */
export function shared<T>(running: Map<string, Promise<T>>, key: string, work: () => Promise<T>): Promise<T> {
  const promise = running.get(key) ?? work().finally(() => running.delete(key));
  running.set(key, promise);
  return promise;
}

function keep(pin: Pin, files: Files): Tree {
  const tree = verified.get(memoKey(pin));
  if (tree) return tree;
  const file = cacheFile(pin.commit);
  try {
    mkdirSync(dirname(file), { recursive: true });
    replaceFile(file, JSON.stringify(files));
  } catch {
    // A cache that cannot be written only costs the next run a download.
  }
  verified.set(memoKey(pin), memoryTree(files));
  return memoryTree(files);
}
