import type { Command } from "commander";
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { quote } from "shlex";
import { cleanText } from "../../errors";
import { settingOf, type SettingKey } from "../../settings";
import { decodeText, splitLines } from "../../settings/vars-files/decode";
import { displayPath, readSettingsFile } from "../../settings/vars-files/files";
import { settingsError, settle } from "../../settings/findings";
import { readVarsLayer } from "../../settings/vars-files/parse";
import { findOneLiner, isLegacyConf } from "../../settings/vars-files/syntax";
import { editVars, upstreamIgnores, type Changes, type Edit } from "../../settings/vars-files/write";
import { paint, report } from "../report";

export interface WriteOptions {
  yes?: boolean;
  keep?: boolean;
}

export function addWriteOptions(command: Command): Command {
  return command
    .option("-y, --yes", "update a file that exists without asking (the default outside a terminal)")
    .option("--keep", "leave a file that exists as it is, and only show the difference");
}

export const isInteractive = (): boolean => process.stdin.isTTY === true && process.stdout.isTTY === true;

/** A change to one `.vars` file that is not yet written. */
export interface Draft extends Edit {
  path: string;
  /** The path as messages show it. */
  file: string;
  changes: Changes;
  old?: Buffer;
}

/** `fresh` is the text to start from where there is no file yet, or one in a format that is being converted. */
export function draftVarsFile(
  path: string,
  projectDir: string,
  changes: Changes,
  fresh: string,
  converting = false,
): Draft {
  const file = displayPath(projectDir, path);
  const old = readSettingsFile(path, file);
  const lines = old && splitLines(decodeText(old));
  const foreign = converting && lines && (isLegacyConf(lines) || findOneLiner(lines) >= 0);
  const base = old && !foreign ? decodeText(old) : fresh;
  const edit = editVars(base, changes);
  // Neither may we build on a file that cannot be read, nor grow one past the limits.
  for (const text of [base, edit.text]) settle(readVarsLayer(text, file, "app-file").findings, file);
  return { ...edit, path, file, changes, old };
}

function backUp({ path }: Draft, old: Buffer): string {
  for (let count = 1; ; count++) {
    const suffix = count === 1 ? ".bak" : `.${count}.bak`;
    try {
      writeFileSync(path + suffix, old, { flag: "wx", mode: 0o600, flush: true });
      return suffix;
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code !== "EEXIST") throw cause;
    }
  }
}

function writeAtomically(path: string, text: string): void {
  // Through a link, so that a file shared between projects stays shared.
  const target = existsSync(path) ? realpathSync(path) : path;
  const temporary = `${target}.${randomBytes(4).toString("hex")}.tmp`;
  mkdirSync(dirname(target), { recursive: true });
  try {
    writeFileSync(temporary, text, { flag: "wx", mode: 0o600, flush: true });
    renameSync(temporary, target);
  } finally {
    rmSync(temporary, { force: true });
  }
}

async function mayUpdate({ file }: Draft, { yes, keep }: WriteOptions): Promise<boolean> {
  if (keep) return false;
  if (yes || !isInteractive()) return true;
  const { select } = await import("@clack/prompts");
  const options = [
    { value: "update", label: "Update it", hint: "the old file is backed up" },
    { value: "keep", label: "Keep it as it is" },
  ];
  return (await select({ message: `${file} exists.`, options })) === "update";
}

/** Shows the difference, offers update or keep, backs up and writes. Tells whether the file now has the changes. */
export async function commitDraft(draft: Draft, options: WriteOptions): Promise<boolean> {
  const { path, file, old, diff, text } = draft;
  if (old && diff.length === 0) {
    report("ok", `${file} already has these settings.`);
    return true;
  }
  if (diff.length > 0) {
    const lines = diff.map((line) => paint(line.startsWith("+") ? "green" : "red", cleanText(line)));
    console.log([cleanText(file), ...lines].join("\n  "));
  }
  if (old && !(await mayUpdate(draft, options))) {
    report("info", `Kept ${file}.`);
    return false;
  }
  if (readSettingsFile(path, file)?.toString("hex") !== old?.toString("hex")) {
    throw settingsError(`${file} was changed by someone else in the meantime, and is left alone.`, "Run this again.");
  }
  const suffix = old && backUp(draft, old);
  writeAtomically(path, text);
  report("ok", suffix ? `Updated ${file}. The old file is ${file}${suffix}.` : `Created ${file}.`);
  for (const { secret, where } of Object.values(readVarsLayer(text, file, "app-file").entries)) {
    if (secret) report("warning", `${where} is a secret in plain text. It is safer in the stack's config.`);
  }
  for (const [key, value] of draft.changes) {
    if (value === undefined || !upstreamIgnores(key, value)) continue;
    report("info", `Upstream's own scripts would pass over the ${settingOf(key).fileKey} line.`);
  }
  return true;
}

/** The command that asks for a secret and stores it encrypted: for the resource `name`, or else for all. */
export function secretCommand(key: SettingKey, name?: string): string {
  const member = name !== undefined && (/^[\w-]+$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`);
  return `pulumi config set --secret --path ${quote(`helper:${member ? `containers${member}` : "vars"}.${key}`)}`;
}
