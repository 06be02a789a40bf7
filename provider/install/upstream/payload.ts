import type { App, Scripts } from "../../catalog";
import { headerPath, installerPath, scriptsNamedIn } from "../../catalog/apps/app";
import { nodeHelpersIn, nodePart } from "../../catalog/parsing/node-part";
import { commandsOf } from "../../catalog/parsing/script-text";
import { quote } from "../../ssh/quote";
import { shippedScript } from "../../ssh/shipped-script";
import { hostNeeds } from "./host-needs";
import { libraryFiles } from "./library";
import type { AppRequest } from "./request";
import { watchedPath, watchedScript } from "./watched-updater";

/** Stays in the container, for its `update` command. pinned.sh and run.sh name it too. */
export const HOME = "/usr/local/lib/helper-container";
const ADAPT = `source ${HOME}/pinned.sh`;
const PARTS = ["pinned", "stop", "read", "children", "unattended", "prompts", "releases", "updater", "addon-commands"];

export const shell = (name: string): string => shippedScript(`install/upstream/shell/${name}.sh`);

/** The shell code that every script runs with, and `others`. */
export const shellFiles = (others: string[]): Record<string, string> =>
  Object.fromEntries([...PARTS, ...others].map((name) => [`${HOME}/${name}.sh`, shell(name)]));

/** Libraries load each other in many orders. Whichever comes last, our functions are put back after it. */
export async function adaptedLibrary(
  scripts: Scripts,
  script: Parameters<typeof libraryFiles>[1],
  copy: string,
): Promise<Record<string, string>> {
  const files = [...(await libraryFiles(scripts, script))];
  return Object.fromEntries(files.map(([path, text]) => [`${copy}/${path}`, `${text}\n${ADAPT}\n`]));
}

/** The pinned copy of everything that an app's scripts would download from their own repositories. */
export async function pinnedFiles(scripts: Scripts, app: App): Promise<Record<string, string>> {
  const files = shellFiles(["update-command"]);
  const library = await scripts.library(app);
  const own = [headerPath(app.slug), installerPath(app.nsapp)];
  const wanted = new Set(own);
  const layouts = new Set([app.layout]);
  for (const path of wanted) {
    const text = scripts.tree.read(path) ?? library.read(path);
    if (text === undefined) continue;
    // An add-on runs in a shell of its own. Adapting it in place of its #! line keeps its line numbers.
    files[`${HOME}/upstream/${path}`] = own.includes(path) ? text : text.replace(/^(#!.*\n)?/, `${ADAPT}\n`);
    for (const other of scriptsNamedIn(text)) wanted.add(other);
    // While upstream moved its scripts to core, an app and its add-on could load different libraries.
    if (/\bmisc\/[\w-]+\.func/.test(text) && scripts.tree.read("misc/install.func")) layouts.add("misc");
    if (/\bcore\/[\w-]+\.func/.test(text) && scripts.catalog.location.core) layouts.add("core");
  }
  files[`${HOME}/upstream/${watchedPath(app.slug)}`] = watchedScript(scripts.tree.read(headerPath(app.slug)) ?? "");

  for (const layout of layouts) {
    const adapted = await adaptedLibrary(scripts, { slug: app.slug, layout }, `${HOME}/upstream`);
    for (const [path, text] of Object.entries(adapted)) files[path] ??= text;
  }
  return files;
}

/** Answers may be secret, so they go in a file in memory, and not in an environment that daemons would inherit. */
export function answersFile(
  app: Pick<App, "externalInstaller">,
  request: Pick<AppRequest, "answers" | "acceptExternalInstaller">,
): string {
  // The longest key that matches a question wins.
  const answers = Object.entries(request.answers)
    .map(([key, value]) => [key.trim(), String(value).replace(/\r?\n$/, "")] as const)
    .filter(([key]) => key !== "")
    .sort(([a], [b]) => b.length - a.length);
  return [
    `helper_keys=(${answers.map(([key]) => quote(key)).join(" ")})`,
    `helper_values=(${answers.map(([, value]) => quote(value)).join(" ")})`,
    `helper_consent=${request.acceptExternalInstaller ? "given" : "missing"}`,
    `helper_asks_consent=${app.externalInstaller ? "yes" : "no"}`,
    "",
  ].join("\n");
}

/**
 * What an app's ct/ script does from the node after the install, where it gets a volume or reaches into the container.
 * With the volume already attached, all that is left of it is the commands that it runs inside.
 */
export function finishingScript(scripts: Scripts, app: App): string | undefined {
  const header = scripts.tree.read(headerPath(app.slug)) ?? "";
  const isNeeded = hostNeeds(app.slug).mounts || nodeHelpersIn(header).some((name) => name !== "ct_restart");
  const part = isNeeded && nodePart(header);
  return part ? `source "$HELPER_WORK/node-stand-in.sh"${part}\n` : undefined;
}

/** The files that a script runs by their path, such as `./install.sh`. */
export function filesRunBy(script: string): string[] {
  const command = /(?:^|&&|;|\bthen)\s*(?:\w+=\S*\s+)*(?:\$STD\s+)?(\.\/[\w./+-]+|\/[\w./+-]+\.sh)(?=\s|;|$)/gm;
  return [...new Set([...commandsOf(script).matchAll(command)].flatMap(([, path]) => path ?? []))];
}
