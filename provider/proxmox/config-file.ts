import { command, quote, shippedScript } from "../ssh";
import type { NodeCommand } from "./commands";
import type { RawLine } from "./config";

/** What no Proxmox command can do to a config. It happens in one step, in the order of this list, or not at all. */
export interface FileEdit {
  /** Lines that must still be there. */
  expect?: readonly RawLine[];
  expectStopped?: boolean;
  /** A lock of our own that the config may have. */
  underLock?: "mounted";
  /** Starts from an empty file with these notes. */
  startOver?: { notes: string };
  remove?: readonly RawLine[];
  /** Keys to take out. Their volumes are not deleted. */
  forget?: readonly string[];
  replaceText?: readonly [before: string, after: string];
  add?: readonly RawLine[];
}

/** Shell code that defines `edit_config ID ACTION TEXT...`. */
export const editConfigFunction = (): string =>
  `edit_config() { perl -e ${quote(shippedScript("proxmox/edit-config.pl"))} "$@"; }`;

export function editArguments(ctid: number, edit: FileEdit): string[] {
  const each = (action: string, texts: readonly string[] = []): string[] => texts.flatMap((text) => [action, text]);
  const lines = (raw: readonly RawLine[] = []): string[] => raw.map(([key, value]) => `${key}: ${value}`.trim());
  return [
    String(ctid),
    ...each("expect", lines(edit.expect)),
    ...(edit.expectStopped ? ["expect-stopped", ""] : []),
    ...(edit.underLock ? ["under-lock", edit.underLock] : []),
    ...(edit.startOver ? ["clear", "", "add", `#${edit.startOver.notes}`] : []),
    ...each("remove", lines(edit.remove)),
    ...each("forget", edit.forget),
    ...(edit.replaceText ? ["find", edit.replaceText[0], "put", edit.replaceText[1]] : []),
    ...each("add", lines(edit.add)),
  ];
}

export function editConfig(ctid: number, edit: FileEdit): NodeCommand {
  const script = `${editConfigFunction()}\n${command("edit_config", ...editArguments(ctid, edit))}`;
  return { label: `edit ${ctid}.conf`, script, phase: "update" };
}
