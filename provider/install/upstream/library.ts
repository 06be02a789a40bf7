import type { App, Scripts } from "../../catalog";
import type { Layout } from "../../catalog/apps/app";

const FOR_OTHER_GUESTS = /^(incus\/|vm\/)|\/(vm-[^/]*|cloud-init)\.func$/;

/** The files of a script's library that a container has a use for, by their path. */
export async function libraryFiles(
  scripts: Scripts,
  script: { slug: string; layout: Layout; path?: string },
): Promise<Map<string, string>> {
  const tree = await scripts.library(script);
  const paths = tree.paths().filter((path) => path.endsWith(".func") && !FOR_OTHER_GUESTS.test(path));
  return new Map(paths.map((path) => [path, tree.read(path) ?? ""]));
}

/** The file that an installer loads. */
export const libraryEntry = ({ layout }: App): string => (layout === "core" ? "lxc/install.func" : "misc/install.func");
