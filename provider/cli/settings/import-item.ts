import { join } from "node:path";
import { settingOf, type AppDefaults } from "../../settings";
import { convertSettings } from "../../settings/vars-files/convert";
import { decodeText } from "../../settings/vars-files/decode";
import { DEFAULT_FILE, locateVarsDir } from "../../settings/vars-files/files";
import { error, settingsError, settle } from "../../settings/findings";
import { MAX_FILE_BYTES, tooLarge } from "../../settings/vars-files/parse";
import { report } from "../report";
import { appFileHeader, appFilePath } from "./app-file";
import type { Context } from "./context";
import type { ImportItem } from "./import-sources";
import { commitDraft, draftVarsFile, secretCommand, type WriteOptions } from "./vars-file";

export interface ImportOptions extends WriteOptions {
  app?: string;
  default?: boolean;
}

/** Whose settings these are: an app's or a resource's name, or undefined for default.vars. */
function ownerOf(item: ImportItem, slug: string | undefined, options: ImportOptions): string | undefined {
  const stem = item.fileName?.replace(/\.[^.]*$/, "");
  if (item.inFolder) return item.inFolder === "top" ? undefined : stem;
  if (options.app !== undefined || options.default) return options.app;
  if (item.fileName === DEFAULT_FILE) return undefined;
  if (item.fileName?.endsWith(".vars")) return stem;
  const owner = slug ?? (item.fileName?.endsWith(".conf") ? stem : undefined);
  if (owner !== undefined) return owner;
  throw settingsError(
    `Nothing in ${item.label} tells which app it is for.`,
    "Add --app APP, or --default for default.vars.",
  );
}

async function appNamed(name: string, context: Context): Promise<AppDefaults | undefined> {
  const apps = (await context.catalog()).list();
  return apps.find((app) => app.slug === name) ?? apps.find((app) => app.nsapp === name);
}

export async function importItem(item: ImportItem, context: Context, options: ImportOptions): Promise<void> {
  const bytes = item.read();
  if (bytes.length > MAX_FILE_BYTES) throw settingsError(tooLarge(item.label), "Is it the right file?");
  const { values, secrets, warnings, slug, text, invalid = [] } = convertSettings(decodeText(bytes), item.label);
  for (const message of warnings) report("warning", message);
  if (values.size + secrets.length + invalid.length === 0 && !item.inFolder) {
    throw settingsError(
      `There is no setting to import in ${item.label}.`,
      "Is it a .vars file, a one-liner or an old .conf?",
    );
  }

  const name = ownerOf(item, slug, options);
  const app = name === undefined ? undefined : await appNamed(name, context);
  const { projectDir, varsDir } = context;
  const path =
    name === undefined
      ? join(locateVarsDir(projectDir, varsDir), DEFAULT_FILE)
      : appFilePath({ projectDir, varsDir, name, app });
  const fresh = text ?? (name === undefined ? "" : appFileHeader(name));
  const draft = draftVarsFile(path, projectDir, values, fresh, true);
  // A copy keeps an invalid line, where it goes on being an error. A merge would lose it without a trace.
  if (draft.old) settle(invalid.map(error), item.label);
  await commitDraft(draft, options);
  for (const problem of invalid) report("warning", `${problem} Correct it in ${draft.file}.`);

  if (name !== undefined && !app) {
    report("warning", `No app is called ${name}, so ${draft.file} applies only to a plain container of that name.`);
  }
  for (const key of secrets) {
    const command = secretCommand(key, app?.slug ?? name);
    const note = name === undefined ? "" : ` (with the resource's name, if that is not ${app?.slug ?? name})`;
    report("info", `${settingOf(key).fileKey} is a secret and was not imported. Set it${note} by:\n  ${command}`);
  }
}
