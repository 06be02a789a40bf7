import type { Command } from "commander";
import { BUNDLED_PIN } from "../../catalog/bundled/bundled";
import { type Lock, LOCK_FILE, readLock } from "../../catalog/sources/lock-file";
import { locationOf, movesTo, refreshedPins, writeMoves } from "../../catalog/sources/move-pins";
import { coreRef, parseSource, type RepoSource, type Source } from "../../catalog/sources/source";
import { ExitCode, HelperError } from "../../errors";
import { appsInUse } from "../catalog/apps-in-use";
import { asMarkdown, asText, obstaclesAt, type PinReport, reportOn } from "../catalog/pin-report";
import { findProjectDir, isPulumiProject } from "../../settings/project-dir";
import { report } from "../report";
import { readChosenStack } from "../settings/chosen-stack";
import type { StackEntries } from "../stack-config";

interface Options {
  repo?: string;
  core?: string;
  coreRepo?: string;
  stack?: string;
  all?: boolean;
  dryRun?: boolean;
  markdown?: boolean;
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

async function chooseMoves(ref: string | undefined, options: Options, lock: Lock, configured?: Source) {
  const sources = [lock.default, configured].flatMap((source) => (source && "ref" in source ? [source] : []));
  const nothingPinned = sources.length === 0 && Object.keys(lock.pins).length === 0;
  if (!(ref ?? options.repo ?? options.core ?? options.coreRepo) && !nothingPinned) {
    return { moves: await refreshedPins(sources, lock, {}) };
  }
  const source = wantedSource(ref, options, lock);
  return { source, moves: await movesTo(source, lock, {}) };
}

function stackSource(entries: StackEntries): Source | undefined {
  const text = entries["helper:source"]?.value;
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
  const { stack, entries } = await readChosenStack(options, projectDir, ["helper:source"]);
  const configured = stackSource(entries);
  const lock = readLock(projectDir);
  const { source, moves } = await chooseMoves(ref, options, lock, configured);

  const used = new Set(appsInUse(projectDir));
  const reports: PinReport[] = [];
  for (const move of moves) reports.push(await reportOn(move, used, options.all));
  const inForce = source ?? (configured && "ref" in configured ? configured : lock.default);
  const location = inForce && locationOf(inForce, moves);
  const warnings = location && location.scripts !== BUNDLED_PIN ? await obstaclesAt(location, used) : [];
  if (source && configured) {
    warnings.push(
      `The stack ${stack} sets helper:source, which outranks this pin. To follow the pin: pulumi config rm helper:source`,
    );
  }
  console.log(options.markdown ? asMarkdown(reports, warnings) : reports.map(asText).join("\n"));
  for (const warning of warnings) report("warning", warning);
  if (options.dryRun) return;
  writeMoves(projectDir, moves, source);
  if (options.markdown) return;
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
    .option(
      "-s, --stack <name>",
      "also pin the source that this stack's config names (default: the selected stack, if there is one)",
    )
    .option("--all", "list the changes of every app")
    .option("--dry-run", `show the changes, and leave ${LOCK_FILE} as it is`)
    .option("--markdown", "print only the report, as the body of a pull request")
    .addHelpText(
      "after",
      "\nExamples:\n  helper-container pin main --dry-run\n  helper-container pin main\n  helper-container pin --markdown > body.md",
    )
    .action(pin);
}
