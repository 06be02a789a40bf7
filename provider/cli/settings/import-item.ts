import { join } from "node:path";
import { ANY_VARIABLE, settingOf } from "../../settings";
import { convertSettings } from "../../settings/vars-files/convert";
import { decodeText } from "../../settings/vars-files/decode";
import { DEFAULT_FILE, locateVarsDir } from "../../settings/vars-files/files";
import { error, settingsError, settle } from "../../settings/findings";
import { MAX_FILE_BYTES, tooLarge } from "../../settings/vars-files/parse";
import { report } from "../report";
import { appFileHeader, appFilePath } from "./app-file";
import { appOfFile, type Context } from "./context";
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
  const name = item.fileName?.toLowerCase();
  if (name === DEFAULT_FILE) return undefined;
  if (name?.endsWith(".vars")) return stem;
  const owner = slug ?? (name?.endsWith(".conf") ? stem : undefined);
  if (owner !== undefined) return owner;
  throw settingsError(
    `Nothing in ${item.label} tells which app it is for.`,
    "Add --app APP, or --default for default.vars.",
  );
}

export async function importItem(item: ImportItem, context: Context, options: ImportOptions): Promise<void> {
  const bytes = item.read();
  if (bytes.length > MAX_FILE_BYTES) throw settingsError(tooLarge(item.label), "Is it the right file?");
  const convert = (ownKeys?: string[]) => convertSettings(decodeText(bytes), item.label, ownKeys);
  // With any variable, since the app is not known yet.
  const first = convert([ANY_VARIABLE]);
  const found = first.values.size + first.secrets.length + (first.invalid?.length ?? 0) + (first.ownLines?.length ?? 0);
  if (found === 0 && !item.inFolder) {
    for (const message of first.warnings) report("warning", message);
    throw settingsError(
      `There is no setting to import in ${item.label}.`,
      "Is it a .vars file, a one-liner or an old .conf?",
    );
  }

  const name = ownerOf(item, first.slug, options);
  const app = name === undefined ? undefined : appOfFile(name, await context.catalog());
  const { values, secrets, warnings, text, invalid = [], ownLines = [] } = convert(app?.variables);
  for (const message of warnings) report("warning", message);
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
  for (const where of draft.old ? ownLines : [])
    report("warning", `${where} is the app's own variable, and is not merged. Add it to ${draft.file} by hand.`);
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
