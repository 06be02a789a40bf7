import { ExitCode, HelperError } from "../../errors";
import { type App, headerPath } from "../apps/app";
import { MISC_LIBRARY } from "../bundled/bundled";
import { type DownloadOptions, pinnedTree } from "./cache";
import type { Catalog } from "../apps/catalog";
import { existingFolder, treeCatalog } from "./open";
import { type Origin, pinLabel, type SourceLocation } from "./source";
import { folderTree, type Tree } from "./tree";

/** A source with its files at hand and checked against their pins. */
export interface Scripts {
  catalog: Catalog;
  /** The repository that holds ct/ and install/. */
  tree: Tree;
  /** The repository that holds the function library of an app, or of the script at `path`. */
  library(app: Pick<App, "slug" | "layout"> & { path?: string }): Promise<Tree>;
}

export async function openScripts(location: SourceLocation, options: DownloadOptions = {}): Promise<Scripts> {
  const open = async (origin: Origin, marker: string, setting: string) =>
    "dir" in origin ? folderTree(existingFolder(origin.dir, marker, setting)) : pinnedTree(origin, options);
  const tree = await open(location.scripts, "ct", "source.dir");
  const label = "dir" in location.scripts ? location.scripts.dir : pinLabel(location.scripts);
  return {
    catalog: treeCatalog(label, location, tree),
    tree,
    async library(app) {
      // A folder of one's own apps need not carry a library.
      if (app.layout === "misc")
        return tree.read("misc/install.func") !== undefined ? tree : pinnedTree(MISC_LIBRARY, options);
      if (location.core) return open(location.core, "lxc", "source.coreDir");
      throw new HelperError(ExitCode.invalidInput, missingCoreProblem(app.path ?? headerPath(app.slug)), {
        phase: "source",
        remedy: MISSING_CORE_REMEDY,
      });
    },
  };
}

export const missingCoreProblem = (script: string): string =>
  `${script} loads its library from the repository community-scripts/core, and the source names no copy of that.`;
export const MISSING_CORE_REMEDY = "Clone it, and set `source.coreDir` to the clone.";
