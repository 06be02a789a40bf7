import { dirname, join, relative, resolve, sep } from "node:path";
import { ExitCode, HelperError } from "../../errors";
import { BUNDLED_PIN, bundledCatalog } from "../bundled/bundled";
import { github, newPin, pinnedTree, shared, type DownloadOptions } from "./cache";
import { createCatalog, type Catalog } from "../apps/catalog";
import { treeEntries, type Entries } from "../apps/entries";
import { lockKey, readLock, updateLock } from "./lock-file";
import { coreRef, parseSource, pinLabel, scriptsRef } from "./source";
import type { FolderSource, Origin, Pin, Ref, RepoSource, Source, SourceLocation } from "./source";
import { folderTree, isFolder, type Tree } from "./tree";

export interface OpenOptions extends DownloadOptions {
  /** Holds the lock file, and is what a relative `dir` starts from. */
  projectDir: string;
}

const parsed = new Map<string, Entries>();
const coreNeeded = new Map<string, boolean>();
const resolving = new Map<string, Promise<Pin>>();

/** The catalogue of a source. Without one: what `helper-container pin` chose, else the bundled pin. */
export async function openCatalog(given: Source | undefined, options: OpenOptions): Promise<Catalog> {
  const source = given === undefined ? readLock(options.projectDir).default : parseSource(given);
  if (source === undefined) return bundledCatalog();
  if ("dir" in source) return localCatalog(source, options.projectDir);
  return repoCatalog(source, (ref) => lockedPin(ref, options), options);
}

/** For callers that cannot wait for a download: a local checkout if the source is one, else the bundled facts. */
export function offlineCatalog(given: unknown, projectDir: string): Catalog {
  const source = given === undefined ? undefined : parseSource(given);
  return source && "dir" in source ? localCatalog(source, projectDir) : bundledCatalog();
}

export function localCatalog(source: FolderSource, projectDir: string): Catalog {
  const dir = existingFolder(resolve(projectDir, source.dir), "ct", "source.dir");
  const location: SourceLocation = { scripts: { dir } };
  const beside = join(dirname(dir), "core");
  if (source.coreDir)
    location.core = { dir: existingFolder(resolve(projectDir, source.coreDir), "lxc", "source.coreDir") };
  else if (isFolder(join(beside, "lxc"))) location.core = { dir: beside };
  const label = relative(projectDir, dir).split(sep).join("/") || ".";
  return createCatalog(label, location, entriesOf({ dir }, folderTree(dir)));
}

export async function repoCatalog(
  source: RepoSource,
  pinFor: (ref: Ref) => Promise<Pin>,
  options: DownloadOptions,
): Promise<Catalog> {
  const scripts = await pinFor(scriptsRef(source));
  if (scripts.commit === BUNDLED_PIN.commit && scripts.hash === BUNDLED_PIN.hash) return bundledCatalog();
  const entries = entriesOf(scripts, await pinnedTree(scripts, options));
  const catalog = createCatalog(pinLabel(scripts), { scripts }, entries);
  if (!coreNeeded.has(scripts.hash)) {
    const apps = catalog.list();
    coreNeeded.set(
      scripts.hash,
      apps.some((app) => app.layout === "core"),
    );
  }
  if (!coreNeeded.get(scripts.hash)) return catalog;
  return { ...catalog, location: { scripts, core: await pinFor(coreRef(source)) } };
}

export function entriesOf(origin: Origin, tree: Tree): Entries {
  const key = "dir" in origin ? origin.dir : origin.hash;
  const entries = parsed.get(key) ?? treeEntries(tree);
  parsed.set(key, entries);
  return entries;
}

/** What a ref points to now, whatever the lock file says. */
export async function currentPin({ repo, ref }: Ref, options: DownloadOptions): Promise<Pin> {
  if (namesBundledPin({ repo, ref })) return BUNDLED_PIN;
  const commit = /^[0-9a-f]{40}$/.test(ref) ? ref : await github().resolveRef(repo, ref, options.githubToken);
  return namesBundledPin({ repo, ref: commit }) ? BUNDLED_PIN : newPin(repo, commit, options);
}

async function lockedPin(ref: Ref, options: OpenOptions): Promise<Pin> {
  if (namesBundledPin(ref)) return BUNDLED_PIN;
  const key = lockKey(ref);
  const locked = readLock(options.projectDir).pins[key];
  if (locked) return { repo: ref.repo, ...locked };
  return shared(resolving, `${options.projectDir} ${key}`, async () => {
    const pin = await currentPin(ref, options);
    updateLock(options.projectDir, { pins: { [key]: { commit: pin.commit, hash: pin.hash } } });
    return pin;
  });
}

function namesBundledPin({ repo, ref }: Ref): boolean {
  return repo.toLowerCase() === BUNDLED_PIN.repo.toLowerCase() && ref.length >= 7 && BUNDLED_PIN.commit.startsWith(ref);
}

export function existingFolder(dir: string, marker: string, setting: string): string {
  if (isFolder(join(dir, marker))) return dir;
  const problem = isFolder(dir) ? `${dir} has no folder ${marker}/.` : `There is no folder ${dir}.`;
  throw new HelperError(ExitCode.invalidInput, `${setting}: ${problem}`, {
    phase: "source",
    remedy: "Name the top folder of a checkout. A relative path starts at the Pulumi project.",
  });
}
