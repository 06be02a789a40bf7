import { command, quote, shippedScript } from "../../ssh";
import type { NodeCommand } from "./node-command";
import type { RawLine } from "../config/config";

/** What no Proxmox command can do to a config. It happens in one step, in the order of this list, or not at all. */
export interface FileEdit {
  /** Lines that must still be there. */
  expect?: readonly RawLine[];
  expectStopped?: boolean;
  /** A lock of our own that the config may have. */
  underLock?: "mounted";
  remove?: readonly RawLine[];
  /** Keys to take out. Their volumes are not deleted. */
  forget?: readonly string[];
  replaceText?: readonly [before: string, after: string];
  add?: readonly RawLine[];
}

/** An edit that starts from an empty file with these notes. */
export type FreshConfig = FileEdit & { notes: string };

/** Shell code that defines `edit_config ID ACTION TEXT...`. */
export const editConfigFunction = (): string =>
  `edit_config() { perl -e ${quote(shippedScript("proxmox/commands/edit-config.pl"))} "$@"; }`;

export function editArguments(ctid: number, edit: FileEdit, notes?: string): string[] {
  const each = (action: string, texts: readonly string[] = []): string[] => texts.flatMap((text) => [action, text]);
  const lines = (raw: readonly RawLine[] = []): string[] => raw.map(([key, value]) => `${key}: ${value}`.trim());
  return [
    String(ctid),
    ...each("expect", lines(edit.expect)),
    ...(edit.expectStopped ? ["expect-stopped", ""] : []),
    ...(edit.underLock ? ["under-lock", edit.underLock] : []),
    ...(notes === undefined ? [] : ["clear", "", "add", `#${notes}`]),
    ...each("remove", lines(edit.remove)),
    ...each("forget", edit.forget),
    ...(edit.replaceText ? ["find", edit.replaceText[0], "put", edit.replaceText[1]] : []),
    ...each("add", lines(edit.add)),
  ];
}

function editCommand(ctid: number, args: string[]): NodeCommand {
  return {
    label: `edit ${ctid}.conf`,
    script: `${editConfigFunction()}\n${command("edit_config", ...args)}`,
    phase: "update",
  };
}

export const editConfig = (ctid: number, edit: FileEdit): NodeCommand => editCommand(ctid, editArguments(ctid, edit));

/** Gives up all that the config names, its snapshots too. */
export const startOver = (ctid: number, edit: FreshConfig): NodeCommand =>
  editCommand(ctid, editArguments(ctid, edit, edit.notes));
