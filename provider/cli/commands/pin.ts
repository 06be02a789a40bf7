import type { Command } from "commander";
import { pinnedTree } from "../../catalog/sources/cache";
import { appChanges, libraryChanges } from "../../catalog/apps/changes";
import { type Lock, LOCK_FILE, readLock, updateLock } from "../../catalog/sources/lock-file";
import { type Move, movesTo, refreshedPins } from "../../catalog/sources/move-pins";
import { coreRef, parseSource, type RepoSource, type Source } from "../../catalog/sources/source";
import { cleanText, ExitCode, HelperError } from "../../errors";
import { appsInUse } from "../catalog/apps-in-use";
import { columns } from "../catalog/facts";
import { findProjectDir, isPulumiProject } from "../../settings/project-dir";
import { plural, report } from "../report";
import { readStackConfig } from "../stack-config";

interface Options {
  repo?: string;
  core?: string;
  coreRepo?: string;
  stack?: string;
  all?: boolean;
  dryRun?: boolean;
}

/** The default source that the arguments ask for. What they leave out stays as it was. */
function wantedSource(ref: string | undefined, options: Options, lock: Lock): RepoSource {
  const old = lock.default ?? { ref: "main" };
  const core = { repo: options.coreRepo ?? coreRef(old).repo, ref: options.core ?? coreRef(old).ref };
  const source = {
    repo: options.repo ?? old.repo,
    ref: ref ?? old.ref,
    core: options.core || options.coreRepo ? core : old.core,
  };
  parseSource(source);
  return source;
}

async function describe({ key, from, to }: Move, isShown: (slug: string) => boolean): Promise<string[]> {
  const commit = to.commit.slice(0, 8);
  if (!from) return [`${key}: pinned to ${commit}`];
  if (from.commit === to.commit && from.hash === to.hash) return [`${key}: still ${commit}`];
  const headline = `${key}: ${from.commit.slice(0, 8)} -> ${commit}`;
  // The old commit may be gone, or be the very reason for pinning anew.
  const before = await pinnedTree(from, {}).catch((error: HelperError) => error);
  if (before instanceof Error) return [headline, `  No comparison with the old pin: ${before.problem}`];

  const after = await pinnedTree(to, {});
  const changes = [...appChanges(before, after)];
  const shown = changes.filter(([slug]) => isShown(slug));
  const library = libraryChanges(before, after);
  const others = changes.length - shown.length;
  const lines = [
    columns(shown.map(([slug, notes]) => [`  ${slug}`, notes.join("; ")])),
    library.length > 0 && `  The library changed in ${plural(library.length, "file")}.`,
    others > 0 && `  ${plural(others, "app")} that the program does not name changed. --all lists every app.`,
  ].filter((line): line is string => Boolean(line));
  return [headline, ...(lines.length > 0 ? lines : ["  No script changed."])];
}

async function chooseMoves(ref: string | undefined, options: Options, lock: Lock, configured?: Source) {
  const sources = [lock.default, configured].flatMap((source) => (source && "ref" in source ? [source] : []));
  const nothingPinned = sources.length === 0 && Object.keys(lock.pins).length === 0;
  if (!(ref ?? options.repo ?? options.core ?? options.coreRepo) && !nothingPinned) {
    return { moves: await refreshedPins(sources, lock, {}) };
  }
  const source = wantedSource(ref, options, lock);
  return { source, moves: await movesTo(source, lock, {}) };
}

async function stackSource(stack: string, projectDir: string): Promise<Source | undefined> {
  const text = (await readStackConfig({ stack, projectDir }))["helper:source"];
  if (text === undefined) return undefined;
  return parseSource(text.trimStart().startsWith("{") ? JSON.parse(text) : text);
}

async function pin(ref: string | undefined, options: Options): Promise<void> {
  const projectDir = findProjectDir();
  if (!isPulumiProject(projectDir)) {
    throw new HelperError(ExitCode.invalidInput, `There is no Pulumi project at or above ${projectDir}.`, {
      phase: "source",
      remedy: `Run this in the folder of Pulumi.yaml, where ${LOCK_FILE} belongs.`,
    });
  }
  const configured = options.stack === undefined ? undefined : await stackSource(options.stack, projectDir);
  const { source, moves } = await chooseMoves(ref, options, readLock(projectDir), configured);

  const used = new Set(appsInUse(projectDir));
  for (const move of moves) {
    console.log(cleanText((await describe(move, (slug) => options.all || used.has(slug))).join("\n")));
  }
  if (source && configured) {
    report(
      "warning",
      `The stack ${options.stack} sets helper:source, which outranks this pin. To follow the pin: pulumi config rm helper:source`,
    );
  }
  if (options.dryRun) return;
  const pins = Object.fromEntries(moves.map(({ key, to }) => [key, { commit: to.commit, hash: to.hash }]));
  updateLock(projectDir, { default: source, pins });
  report(
    "ok",
    `Wrote ${LOCK_FILE}; commit it. No container is reinstalled: change \`update\` to run an app's updater.`,
  );
}

export function register(program: Command): void {
  program
    .command("pin")
    .description("move the pin of the helper scripts, and show what changes for the apps in use")
    .argument("[ref]", "a branch, tag or commit to use from now on; without it, every pinned ref is resolved anew")
    .option("--repo <owner/name>", "take the scripts from a fork")
    .option("--core <ref>", "the ref of the core library, for scripts that load it (default: main)")
    .option("--core-repo <owner/name>", "take the core library from a fork")
    .option("-s, --stack <name>", "also pin the source that this stack's config names")
    .option("--all", "list the changes of every app")
    .option("--dry-run", `show the changes, and leave ${LOCK_FILE} as it is`)
    .addHelpText(
      "after",
      "\nExamples:\n  helper-container pin main --dry-run\n  helper-container pin main\n  helper-container pin",
    )
    .action(pin);
}
