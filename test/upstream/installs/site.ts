// The stand-in internet as files: HOST/PATH in a folder.
import path from "node:path";

/** An offer has a folder for each. What is out `later` hides what was there at `first`. */
export type Stage = "first" | "later";

/** The file that answers for a URL that is also a folder. */
export const INDEX = ".index";

export function fileOf(folder: string, url: string): string {
  const { hostname, pathname } = new URL(url);
  return path.join(folder, hostname, path.resolve("/", decodeURIComponent(pathname)));
}
