import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { DEFAULT_FILE, readSettingsFile } from "../../settings/vars-files/files";
import { settingsError } from "../../settings/findings";
import { MAX_FILE_BYTES } from "../../settings/vars-files/parse";

/** Something to import. */
export interface ImportItem {
  /** Names it in messages. */
  label: string;
  /** The file's own name, which tells the app where the content does not. */
  fileName?: string;
  /** From a defaults folder, where a file keeps its place whatever it holds. */
  inFolder?: "top" | "defaults";
  read(): Buffer;
}

function fileItem(path: string, fileName: string, inFolder?: ImportItem["inFolder"]): ImportItem {
  const read = (): Buffer => {
    const bytes = readSettingsFile(path, path);
    if (bytes) return bytes;
    throw settingsError(
      `There is no file ${path}.`,
      "Name a file, a folder, a quoted one-liner, or - for standard input.",
    );
  };
  return { label: path, fileName, inFolder, read };
}

function folderItems(folder: string): ImportItem[] {
  const named = (dir: string, pattern: RegExp): string[] =>
    statSync(dir, { throwIfNoEntry: false })?.isDirectory()
      ? readdirSync(dir)
          .filter((name) => pattern.test(name))
          .sort()
      : [];
  const defaults = join(folder, "defaults");
  return [
    ...(existsSync(join(folder, DEFAULT_FILE)) ? [fileItem(join(folder, DEFAULT_FILE), DEFAULT_FILE, "top")] : []),
    ...named(defaults, /\.vars$/i).map((name) => fileItem(join(defaults, name), name, "defaults")),
    ...named(folder, /\.conf$/i).map((name) => fileItem(join(folder, name), name, "defaults")),
  ];
}

async function readStandardInput(): Promise<Buffer> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > MAX_FILE_BYTES) break;
  }
  return bytes;
}

/** `source` is a file, a folder, the text of a one-liner, or `-`. */
export async function localItems(source: string): Promise<ImportItem[]> {
  if (source === "-") {
    const bytes = await readStandardInput();
    return [{ label: "standard input", read: () => bytes }];
  }
  if (!existsSync(source) && /\w=|\s-c\s/.test(source))
    return [{ label: "the argument", read: () => Buffer.from(source) }];
  return existsSync(source) && statSync(source).isDirectory()
    ? folderItems(source)
    : [fileItem(source, basename(source))];
}

export function nodeItems(files: Map<string, Buffer>, folder: string): ImportItem[] {
  return [...files].map(([path, bytes]) => ({
    label: `${folder}/${path}`,
    fileName: path.replace(/^defaults\//, ""),
    inFolder: path === DEFAULT_FILE ? "top" : "defaults",
    read: () => bytes,
  }));
}
