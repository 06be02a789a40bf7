import { closeSync, constants, lstatSync, openSync, readSync, statSync, type Stats } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { HelperError } from "../../errors/helper-error";
import type { LayerContent } from "../entry";
import { error, settingsError, warning } from "../findings";
import { MAX_FILE_BYTES, readVarsLayer, tooLarge, type FileLayer } from "./parse";
import type { AppDefaults } from "../types";

export const DEFAULT_FILE = "default.vars";

export const displayPath = (projectDir: string, path: string): string =>
  relative(projectDir, path).split(sep).join("/") || ".";

function statIfThere(path: string, stat: typeof statSync = statSync): Stats | undefined {
  try {
    return stat(path, { throwIfNoEntry: false });
  } catch (cause) {
    if (["ENOTDIR", "ENAMETOOLONG"].includes((cause as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw cause;
  }
}

function readStart(path: string, size: number): Buffer {
  // O_NONBLOCK, in case a pipe has taken the file's place since it was looked at.
  const descriptor = openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
  try {
    const buffer = Buffer.allocUnsafe(size);
    let length = 0;
    for (let count = -1; count !== 0 && length < size; length += count) {
      count = readSync(descriptor, buffer, length, size - length, null);
    }
    return buffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

/** The bytes of a settings file, or undefined if there is none. What is too large or no file is refused unread. */
export function readSettingsFile(path: string, file: string): Buffer | undefined {
  let problem: string;
  try {
    const entry = statIfThere(path, lstatSync);
    if (!entry) return undefined;
    const stats = entry.isSymbolicLink() ? statIfThere(path) : entry;
    if (!stats) problem = `${file} is a link to a file that does not exist.`;
    else if (stats.isDirectory()) problem = `${file} is a folder, not a file.`;
    else if (!stats.isFile()) problem = `${file} is a pipe, socket or device, not a regular file.`;
    else if (stats.size > MAX_FILE_BYTES) problem = tooLarge(file);
    else return readStart(path, stats.size);
  } catch (cause) {
    problem = `${file} cannot be read (${(cause as NodeJS.ErrnoException).code}).`;
  }
  throw settingsError(problem, "Put a readable text file of var_name=value lines there.");
}

// A stack reads default.vars once per resource. The bytes are compared, so this is never stale.
const lastRead: Partial<Record<FileLayer, { file: string; keys: string; bytes: Buffer; content: LayerContent }>> = {};

export function readFileLayer(
  path: string,
  projectDir: string,
  layer: FileLayer,
  ownKeys: readonly string[] = [],
): LayerContent | undefined {
  const [file, keys] = [displayPath(projectDir, path), ownKeys.join()];
  try {
    const bytes = readSettingsFile(path, file);
    if (!bytes) return undefined;
    const last = lastRead[layer];
    if (last?.file === file && last.keys === keys && last.bytes.equals(bytes)) return last.content;
    const content = readVarsLayer(bytes, file, layer, ownKeys);
    lastRead[layer] = { file, keys, bytes, content };
    return content;
  } catch (cause) {
    if (cause instanceof HelperError) return { entries: {}, findings: [error(cause.problem)] };
    throw cause;
  }
}

/** The absolute folder of the `.vars` files. One that was named must exist. */
export function locateVarsDir(projectDir: string, varsDir: string | undefined): string {
  if (varsDir === undefined || varsDir === "") return resolve(projectDir);
  const remedy =
    "Name the folder that holds default.vars and defaults/. A relative path starts at the project's folder.";
  if (typeof varsDir !== "string") throw settingsError("varsDir must be the path of a folder.", remedy);
  const path = resolve(projectDir, varsDir);
  let problem: string;
  try {
    const stats = statIfThere(path);
    if (stats?.isDirectory()) return path;
    problem = stats ? "is not a folder" : "does not exist";
  } catch (cause) {
    problem = `cannot be read (${(cause as NodeJS.ErrnoException).code})`;
  }
  throw settingsError(`varsDir ${JSON.stringify(varsDir)} ${problem}: ${path}`, remedy);
}

export const appFileNames = (app: AppDefaults): string[] => [...new Set(app.fileNames ?? [app.nsapp, app.slug])];

/** Where the app file may be, the preferred place first. A name that would lead out of `defaults/` has none. */
export function appFilePaths(dir: string, name: string, app?: AppDefaults): string[] {
  const names = app ? appFileNames(app) : [name, name.toLowerCase().replaceAll(" ", "")];
  return [...new Set(names)]
    .filter((stem) => stem !== "" && !/[/\\\0]/.test(stem))
    .map((stem) => join(dir, "defaults", `${stem}.vars`));
}

export function readAppFileLayer(
  paths: string[],
  projectDir: string,
  ownKeys?: readonly string[],
): LayerContent | undefined {
  for (const [index, path] of paths.entries()) {
    const content = readFileLayer(path, projectDir, "app-file", ownKeys);
    if (!content) continue;
    // Names that differ only in case are one file on Windows and macOS.
    const shadowed = paths
      .slice(index + 1)
      .filter((other) => other.toLowerCase() !== path.toLowerCase() && readFileLayer(other, projectDir, "app-file"))
      .map((other) => `${displayPath(projectDir, other)} is ignored, because ${displayPath(projectDir, path)} exists.`);
    return { ...content, findings: [...content.findings, ...shadowed.map(warning)] };
  }
  return undefined;
}
