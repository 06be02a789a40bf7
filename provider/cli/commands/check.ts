import type { Command } from "commander";
import { readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { ExitCode } from "../../errors";
import { DEFAULT_FILE, displayPath, readFileLayer } from "../../settings/vars-files/files";
import { settingsError, sortFindings, warning, type Finding } from "../../settings/findings";
import { readLayers } from "../../settings/layers/layers";
import { findingsOf } from "../../settings/vars-files/parse";
import { mergeLayers } from "../../settings/layers/resolve";
import { findProjectDir } from "../../settings/project-dir";
import { plural, report } from "../report";
import { appOfFile, type ContextOptions, openContext } from "../settings/context";

function varsFilesIn(dir: string): string[] {
  return readdirSync(dir, { withFileTypes: true }).flatMap((entry) => {
    const path = join(dir, entry.name);
    if (entry.name.endsWith(".vars")) return [path];
    // Of linked folders only the one that resolving would follow too.
    const isFolder = entry.isDirectory() || (entry.name === "defaults" && isDirectory(path));
    return isFolder && entry.name !== "node_modules" && !entry.name.startsWith(".") ? varsFilesIn(path) : [];
  });
}

const isDirectory = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;

/** The variables of the app whose file this is. The source is opened only for a file that has a line which is no setting. */
async function ownKeysOf(path: string, cwd: string, options: ContextOptions): Promise<string[] | undefined> {
  const isClean = !readFileLayer(path, cwd, "app-file")?.findings.some(({ severity }) => severity === "dropped");
  if (isClean || basename(dirname(path)) !== "defaults") return undefined;
  const catalog = await (await openContext(options)).catalog();
  return appOfFile(basename(path, ".vars"), catalog)?.variables;
}

function checkFile(path: string, cwd: string, ownKeys?: string[]): Finding[] {
  const content = readFileLayer(path, cwd, "app-file", ownKeys);
  if (!content)
    throw settingsError(`There is no file or folder ${path}.`, "Name .vars files, or folders that hold some.");
  const own = findingsOf(content);
  const isAppFile = basename(dirname(path)) === "defaults";
  if (!isAppFile && basename(path) !== DEFAULT_FILE) return own;

  // How its settings go together. The program may still supply what is missing, so these are only warnings.
  const varsDir = isAppFile ? dirname(dirname(path)) : dirname(path);
  const layers = readLayers({ name: "", env: {}, projectDir: cwd, varsDir }, content);
  const { findings } = mergeLayers(isAppFile ? layers : { ...layers, "default-file": undefined });
  const isNew = ({ message }: Finding): boolean =>
    message.startsWith(`${displayPath(cwd, path)}:`) && !own.some((finding) => finding.message === message);
  return [...own, ...findings.filter(isNew).map(({ message }) => warning(message))];
}

async function check(given: string[], options: ContextOptions & { json?: boolean }): Promise<void> {
  const { strict, json } = options;
  const cwd = process.cwd();
  const roots = given.length > 0 ? given.map((path) => resolve(path)) : [findProjectDir()];
  const paths = [
    ...new Set(roots.flatMap((root) => (isDirectory(root) && !root.endsWith(".vars") ? varsFilesIn(root) : [root]))),
  ].sort();
  const findings: Finding[] = [];
  for (const path of paths) findings.push(...checkFile(path, cwd, await ownKeysOf(path, cwd, options)));
  const { errors, warnings } = sortFindings(findings, strict);
  if (errors.length > 0) process.exitCode = ExitCode.invalidInput;
  if (json) {
    console.log(JSON.stringify({ files: paths.map((path) => displayPath(cwd, path)), errors, warnings }, null, 2));
    return;
  }
  for (const message of warnings) report("warning", message);
  for (const message of errors) report("error", message);
  const counts = `${plural(errors.length, "error")}, ${plural(warnings.length, "warning")}`;
  report(errors.length > 0 ? "info" : "ok", `Checked ${plural(paths.length, ".vars file")}: ${counts}.`);
}

export function register(program: Command): void {
  program
    .command("check")
    .description("validate every .vars file; exits with 2 on errors")
    .argument("[paths...]", "folders to search, or files (default: the project's folder)")
    .option("--strict", "refuse the lines that would be dropped with a warning")
    .option(
      "-s, --stack <name>",
      "look for apps' own variables in the source that this stack's config names (default: the selected stack, if there is one)",
    )
    .option("--source-dir <folder>", "or in this checkout of the scripts")
    .option("--json", "print JSON")
    .addHelpText(
      "after",
      `
Examples:
  helper-container check
  helper-container check --strict default.vars defaults/pihole.vars`,
    )
    .action(check);
}
