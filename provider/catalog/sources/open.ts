import { dirname, join, relative, resolve, sep } from "node:path";
import { ExitCode, HelperError } from "../../errors";
import { BUNDLED_CORE, BUNDLED_PIN, bundledCatalog, bundledNsapp } from "../bundled/bundled";
import { layoutOf } from "../parsing/header";
import { howToMoveDefault, howToMoveNamed } from "./age";
import { cachedTree, github, newPin, pinnedTree, shared, type DownloadOptions } from "./cache";
import { createCatalog, type Catalog } from "../apps/catalog";
import { treeEntries, type Entries } from "../apps/entries";
import { lockEntry, lockKey, readLock, updateLock } from "./lock-file";
import { coreRef, parseSource, pinLabel, scriptsRef } from "./source";
import type { FolderSource, Pin, Ref, RepoSource, Source, SourceLocation } from "./source";
import { folderTree, isFolder, type Tree } from "./tree";

export interface OpenOptions extends DownloadOptions {
  /** Holds the lock file, and is what a relative `dir` starts from. */
  projectDir: string;
}

const parsed = new Map<string, Entries>();
const coreNeeded = new Map<string, boolean>();
const resolving = new Map<string, Promise<Pin>>();

/** The source that counts. Without one: what `helper-container pin` chose, if anything. */
function chosenSource(given: unknown, projectDir: string): { source?: Source; howToMove?: string } {
  if (given === undefined) {
    const source = readLock(projectDir).default;
    return { source, howToMove: howToMoveDefault(source) };
  }
  const source = parseSource(given);
  return { source, howToMove: "dir" in source ? undefined : howToMoveNamed(source) };
}

/** The catalogue of a source. Without one: what `helper-container pin` chose, else the bundled pin. */
export async function openCatalog(given: Source | undefined, options: OpenOptions): Promise<Catalog> {
  const { source, howToMove } = chosenSource(given, options.projectDir);
  if (source === undefined) return bundledCatalog();
  if ("dir" in source) return localCatalog(source, options.projectDir);
  return repoCatalog(source, (ref) => lockedPin(ref, options), options, howToMove);
}

/** The same where that takes no download. It does not look for the core library. */
export function catalogAtHand(given: unknown, projectDir: string): Catalog | undefined {
  const { source, howToMove } = chosenSource(given, projectDir);
  if (source === undefined) return bundledCatalog();
  if ("dir" in source) return localCatalog(source, projectDir);
  const scripts = knownPin(scriptsRef(source), projectDir);
  if (scripts && isBundled(scripts)) return bundledCatalog(howToMove);
  const tree = scripts && cachedTree(scripts);
  return tree && treeCatalog(pinLabel(scripts), { scripts }, tree, howToMove);
}

/** What a source is pinned to, without its files. No location for a ref that is not in the lock file yet. */
export function pinnedLocation(given: unknown, projectDir: string): { location?: SourceLocation; howToMove?: string } {
  const { source, howToMove } = chosenSource(given, projectDir);
  if (source === undefined) return bundledCatalog();
  if ("dir" in source) return localCatalog(source, projectDir);
  const scripts = knownPin(scriptsRef(source), projectDir);
  const core = scripts && !isBundled(scripts) ? knownPin(coreRef(source), projectDir) : undefined;
  return { location: scripts && { scripts, core }, howToMove };
}

export function localCatalog(source: FolderSource, projectDir: string): Catalog {
  const dir = existingFolder(resolve(projectDir, source.dir), "ct", "source.dir");
  const location: SourceLocation = { scripts: { dir } };
  const beside = join(dirname(dir), "core");
  if (source.coreDir)
    location.core = { dir: existingFolder(resolve(projectDir, source.coreDir), "lxc", "source.coreDir") };
  else if (isFolder(join(beside, "lxc"))) location.core = { dir: beside };
  const label = relative(projectDir, dir).split(sep).join("/") || ".";
  return treeCatalog(label, location, folderTree(dir));
}

export async function repoCatalog(
  source: RepoSource,
  pinFor: (ref: Ref) => Promise<Pin>,
  options: DownloadOptions,
  howToMove?: string,
): Promise<Catalog> {
  const scripts = await pinFor(scriptsRef(source));
  if (isBundled(scripts))
    return bundledCatalog(howToMove, BUNDLED_CORE && source.core ? await pinFor(coreRef(source)) : BUNDLED_CORE);
  const tree = await pinnedTree(scripts, options);
  if (!coreNeeded.has(scripts.hash)) {
    const loadsCore = (path: string) => path.endsWith(".sh") && layoutOf(tree.read(path) ?? "") === "core";
    coreNeeded.set(
      scripts.hash,
      tree.paths().some((path) => path.startsWith("ct/") && loadsCore(path)),
    );
  }
  const core = coreNeeded.get(scripts.hash) && { core: await pinFor(coreRef(source)) };
  return treeCatalog(pinLabel(scripts), { scripts, ...core }, tree, howToMove);
}

/** The catalogue of the scripts at a location, which `tree` holds. */
export function treeCatalog(label: string, location: SourceLocation, tree: Tree, howToMove?: string): Catalog {
  const key = "dir" in location.scripts ? location.scripts.dir : location.scripts.hash;
  const entries = parsed.get(key) ?? treeEntries(tree);
  parsed.set(key, entries);
  return createCatalog(label, location, entries, { howToMove, formerNsapp: bundledNsapp });
}

/** What a ref points to now, whatever the lock file says. */
export async function currentPin({ repo, ref }: Ref, options: DownloadOptions): Promise<Pin> {
  if (namesBundledPin({ repo, ref })) return BUNDLED_PIN;
  const found = /^[0-9a-f]{40}$/.test(ref)
    ? { commit: ref }
    : await github().resolveRef(repo, ref, options.githubToken, options.resolveSeconds);
  return namesBundledPin({ repo, ref: found.commit }) ? BUNDLED_PIN : newPin(repo, found, options);
}

function knownPin(ref: Ref, projectDir: string): Pin | undefined {
  if (namesBundledPin(ref)) return BUNDLED_PIN;
  const locked = readLock(projectDir).pins[lockKey(ref)];
  return locked && { repo: ref.repo, ...locked };
}

const isBundled = ({ commit, hash }: Pin): boolean => commit === BUNDLED_PIN.commit && hash === BUNDLED_PIN.hash;

async function lockedPin(ref: Ref, options: OpenOptions): Promise<Pin> {
  const known = knownPin(ref, options.projectDir);
  if (known) return known;
  const key = lockKey(ref);
  return shared(resolving, `${options.projectDir} ${key}`, async () => {
    const pin = await currentPin(ref, options);
    updateLock(options.projectDir, { pins: { [key]: lockEntry(pin) } });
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
