import type { App, Scripts } from "../../catalog";
import { headerPath, installerPath, scriptsNamedIn } from "../../catalog/apps/app";
import { commandsOf } from "../../catalog/parsing/script-text";
import { quote } from "../../ssh/quote";
import { shippedScript } from "../../ssh/shipped-script";
import { hostNeeds } from "./host-needs";
import type { AppRequest } from "./request";

/** Stays in the container, for its `update` command. pinned.sh and run.sh name it too. */
const HOME = "/usr/local/lib/helper-container";
const ADAPT = `source ${HOME}/pinned.sh`;
const PARTS = ["pinned", "stop", "read", "children", "unattended", "prompts", "releases"];
const FOR_OTHER_GUESTS = /^(incus\/|vm\/)|\/(vm-[^/]*|cloud-init)\.func$/;

export const shell = (name: string): string => shippedScript(`install/upstream/shell/${name}.sh`);

/** The pinned copy of everything that an app's scripts would download from their own repositories. */
export async function pinnedFiles(scripts: Scripts, app: App): Promise<Record<string, string>> {
  const files: Record<string, string> = {};
  for (const name of PARTS) files[`${HOME}/${name}.sh`] = shell(name);

  const library = await scripts.library(app);
  for (const path of library.paths().filter((path) => path.endsWith(".func") && !FOR_OTHER_GUESTS.test(path))) {
    // Libraries load each other in many orders. Whichever comes last, our functions are put back after it.
    files[`${HOME}/upstream/${path}`] = `${library.read(path)}\n${ADAPT}\n`;
  }

  const own = [headerPath(app.slug), installerPath(app.nsapp)];
  const wanted = new Set(own);
  for (const path of wanted) {
    const text = scripts.tree.read(path) ?? library.read(path);
    if (text === undefined) continue;
    // An add-on runs in a shell of its own. Adapting it in place of its #! line keeps its line numbers.
    files[`${HOME}/upstream/${path}`] = own.includes(path) ? text : text.replace(/^(#!.*\n)?/, `${ADAPT}\n`);
    for (const other of scriptsNamedIn(text)) wanted.add(other);
  }
  return files;
}

/** Answers may be secret, so they go in a file in memory, and not in an environment that daemons would inherit. */
export function answersFile(app: App, request: AppRequest): string {
  // The longest key that matches a question wins.
  const answers = Object.entries(request.answers)
    .map(([key, value]) => [key.trim(), String(value).replace(/\r?\n$/, "")] as const)
    .filter(([key]) => key !== "")
    .sort(([a], [b]) => b.length - a.length);
  const consent = !app.externalInstaller ? "unasked" : request.acceptExternalInstaller ? "given" : "missing";
  return [
    `helper_keys=(${answers.map(([key]) => quote(key)).join(" ")})`,
    `helper_values=(${answers.map(([, value]) => quote(value)).join(" ")})`,
    `helper_consent=${consent}`,
    "",
  ].join("\n");
}

/**
 * For an app that gets a volume: what its ct/ script does between building and describing the container, at the same
 * line numbers. With the volume already attached, all that is left of it is its `pct exec` commands.
 */
export function finishingScript(scripts: Scripts, app: App): string | undefined {
  if (!hostNeeds(app.slug).mounts) return undefined;
  const lines = (scripts.tree.read(headerPath(app.slug)) ?? "").split("\n").map((line) => line.trimEnd());
  const [from, to] = [lines.indexOf("build_container"), lines.indexOf("description")];
  if (from < 1 || to < from) return undefined;
  return [
    'source "$HELPER_WORK/node-stand-in.sh"',
    ...Array<string>(from).fill(""),
    ...lines.slice(from + 1, to),
    "",
  ].join("\n");
}

/** The files that a script runs by their path, such as `./install.sh`. */
export function filesRunBy(script: string): string[] {
  const command = /(?:^|&&|;|\bthen)\s*(?:\w+=\S*\s+)*(?:\$STD\s+)?(\.\/[\w./+-]+|\/[\w./+-]+\.sh)(?=\s|;|$)/gm;
  return [...new Set([...commandsOf(script).matchAll(command)].flatMap(([, path]) => path ?? []))];
}
