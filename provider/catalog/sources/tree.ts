import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { ExitCode, HelperError } from "../../errors";

/** The scripts and libraries of one repository, by their path in it. */
export interface Tree {
  read(path: string): string | undefined;
  paths(): string[];
}

export type Files = Record<string, string>;

/** The files of a commit as they were downloaded, and its date. */
export interface Archive {
  files: Files;
  date?: string;
}

const SEGMENT = String.raw`\w[\w.+-]*`;
const USED = new RegExp(String.raw`^(?:(?:ct|install|tools/addon)/${SEGMENT}\.sh|(?:${SEGMENT}/)+${SEGMENT}\.func)$`);

/** Whether a file is one that installs use. Lock files hold hashes of this set, so a change needs a new lock version. */
export function isUsed(path: string): boolean {
  return USED.test(path);
}

/** Scripts run on Linux, whatever line endings git gave the checkout. */
export function decodeScript(bytes: Buffer): string {
  return bytes
    .toString("utf8")
    .replace(/^\uFEFF/, "")
    .replaceAll("\r\n", "\n");
}

export function contentHash(tree: Tree): string {
  const hash = createHash("sha256");
  for (const path of tree.paths()) {
    const text = tree.read(path) ?? "";
    hash.update(`${path}\0${Buffer.byteLength(text)}\0`).update(text);
  }
  return `sha256:${hash.digest("hex")}`;
}

export function memoryTree(files: Files): Tree {
  return {
    read: (path) => (isUsed(path) ? files[path] : undefined),
    paths: () => Object.keys(files).filter(isUsed).sort(),
  };
}

/** Reads at every call, so an edit to the folder counts at once. */
export function folderTree(dir: string): Tree {
  return {
    read(path) {
      if (!isUsed(path)) return undefined;
      try {
        return decodeScript(readFileSync(join(dir, path)));
      } catch (cause) {
        const { code, message } = cause as NodeJS.ErrnoException;
        if (code === "ENOENT" || code === "ENOTDIR") return undefined;
        const remedy = "Make it a file that you can read.";
        throw new HelperError(ExitCode.invalidInput, `Cannot read ${join(dir, path)}: ${message}`, {
          phase: "source",
          remedy,
          cause,
        });
      }
    },
    paths: () => walk(dir, "").filter(isUsed).sort(),
  };
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

function walk(root: string, prefix: string): string[] {
  return readdirSync(join(root, prefix), { withFileTypes: true }).flatMap((entry) => {
    if (entry.name.startsWith(".") || entry.name === "node_modules") return [];
    const path = prefix + entry.name;
    // Links are followed at the top only (a `misc` that points into a checkout), which rules out cycles.
    const descend = entry.isDirectory() || (prefix === "" && entry.isSymbolicLink() && isFolder(join(root, path)));
    return descend ? walk(root, `${path}/`) : [path];
  });
}
