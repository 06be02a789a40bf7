import type { Command } from "commander";
import { existsSync } from "node:fs";
import { SETTING_KEYS, type LayerInputs, type SettingKey, type SettingValue } from "../../settings";
import { appFilePaths, locateVarsDir } from "../../settings/vars-files/files";
import { settingsError, sortFindings } from "../../settings/findings";
import { readLayers } from "../../settings/layers/layers";
import { readVarsLayer } from "../../settings/vars-files/parse";
import { mergeLayers } from "../../settings/layers/resolve";
import type { Changes } from "../../settings/vars-files/write";
import { report } from "../report";
import { addContextOptions, openContext, type ContextOptions } from "./context";
import { addWriteOptions, draftVarsFile, type Draft, type WriteOptions } from "./vars-file";

export interface AppFileOptions extends ContextOptions, WriteOptions {
  plain?: boolean;
  name?: string;
}

export function addAppFileOptions(command: Command): Command {
  command
    .argument("<app>", "the app's slug")
    .option("--plain", "<app> is the resource name of a container without an app")
    .option("--name <name>", "the resource's name (default: the app's slug)");
  return addWriteOptions(addContextOptions(command));
}

export async function openAppInputs(app: string, options: AppFileOptions): Promise<LayerInputs> {
  const context = await openContext(options);
  return options.plain ? context.inputsFor(undefined, app) : context.inputsFor(app, options.name ?? app);
}

/** The app file that resolving would read, or where it would look first. */
export function appFilePath({
  projectDir,
  varsDir,
  name,
  app,
}: Pick<LayerInputs, "projectDir" | "varsDir" | "name" | "app">): string {
  const paths = appFilePaths(locateVarsDir(projectDir, varsDir), name, app);
  const path = paths.find((candidate) => existsSync(candidate)) ?? paths[0];
  if (path !== undefined) return path;
  throw settingsError(
    `${JSON.stringify(name)} cannot be the name of a file in defaults/.`,
    "Use a name without slashes.",
  );
}

export const appFileHeader = (name: string): string => `# Settings for ${name}. They win over default.vars.\n`;

export function draftAppFile(inputs: LayerInputs, changes: Changes): Draft {
  const header = appFileHeader(inputs.app?.slug ?? inputs.name);
  return draftVarsFile(appFilePath(inputs), inputs.projectDir, changes, header);
}

/** What the files and the app alone give: the view of the next run, without today's environment or stack. */
export function mergeFiles(inputs: LayerInputs, draft?: Draft): ReturnType<typeof mergeLayers> {
  const filesOnly = { ...inputs, env: {}, stackConfig: undefined, containerConfig: undefined };
  return mergeLayers(
    readLayers(filesOnly, draft && readVarsLayer(draft.text, draft.file, "app-file", inputs.app?.variables)),
  );
}

/** What is still wrong may be put right by the program or the stack, so here it is a warning. */
export function warnAbout(inputs: LayerInputs, draft: Draft): void {
  const { errors, warnings } = sortFindings(mergeFiles(inputs, draft).findings);
  for (const message of [...errors, ...warnings]) report("warning", message);
}

const ALWAYS_SAVED: SettingKey[] = ["cpu", "ram", "disk"];

/**
 * What to save so that the files alone give `wanted`: the sizes, and what differs. The rest keeps following
 * default.vars, and the resource's name keeps giving the hostname.
 */
export function changesFor(inputs: LayerInputs, wanted: Changes): Map<SettingKey, SettingValue | undefined> {
  const { settings } = mergeFiles(inputs).resolution;
  const differs = (key: SettingKey): boolean => JSON.stringify(wanted.get(key)) !== JSON.stringify(settings[key]);
  const keys = SETTING_KEYS.filter((key) => wanted.has(key) && (ALWAYS_SAVED.includes(key) || differs(key)));
  return new Map(keys.map((key) => [key, wanted.get(key)]));
}
