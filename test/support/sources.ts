// Sources that a test makes from the fixtures, with some files changed.
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fixtureFiles, type RepoFiles } from "./fake-github";

export const AUTUMN = { scripts: fixtureFiles("apps-autumn/scripts"), core: fixtureFiles("apps-autumn/core") };

/** Without the files whose text is `undefined`. */
export function changed(files: RepoFiles, changes: Record<string, string | undefined>): RepoFiles {
  return Object.fromEntries(
    Object.entries({ ...files, ...changes }).flatMap(([path, text]) => (text === undefined ? [] : [[path, text]])),
  );
}

/** A new folder in `parent` that holds these files. */
export function folderWith(parent: string, files: RepoFiles): string {
  const dir = mkdtempSync(join(parent, "files-"));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), text);
  }
  return dir;
}

/** The fixture app `quick` under another slug and name. Its updater notes `version` in /root/update-count. */
export function quickAs(slug: string, name: string, version: string, declared = ""): RepoFiles {
  const files = fixtureFiles("apps-misc");
  return {
    [`ct/${slug}.sh`]: files["ct/quick.sh"]!.replace('APP="Quick"', `APP="${name}"\n${declared}`).replace(
      "echo updated",
      `echo ${version}`,
    ),
    [`install/${name.toLowerCase()}-install.sh`]: files["install/quick-install.sh"]!,
  };
}
