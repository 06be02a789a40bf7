import { distinct, isSameLine, isTakenOver, lineOf, parseLine, same, stageOf } from "../../model";
import { isOn, type GuestConfig } from "../../proxmox";
import type { Action } from "../actions";
import { inScope, isFirstUp } from "../scope";
import { guestOf, type Rule, type Situation } from "../situation";
import { USB_LINES } from "./edit";
import { editOf } from "./options";

// The `lxc.*` lines, which no Proxmox command sets.

export const hasLine = ({ raw }: GuestConfig, line: string): boolean =>
  raw.some((other) => isSameLine(line, lineOf(other)));

/** The lines that settings stand for. */
export const setRawLines: Rule = (s) => {
  const { config } = guestOf(s);
  const { addRaw, removeRaw } = editOf(s, inScope(s, "tun") ? ["tun"] : []);
  const wantsUsb = isFirstUp(s) && !isTakenOver(stageOf(s.memory)) && !isOn(config.values.unprivileged);
  const add = [...USB_LINES.filter((line) => wantsUsb && !config.raw.some((other) => same(line, other))), ...addRaw];
  return add.length + removeRaw.length > 0 ? { kind: "editConfig", edit: { add, remove: removeRaw } } : undefined;
};

/** Makes these our lines, in this order. */
export function setLines(s: Situation, wanted: readonly string[]): Action | undefined {
  const known = distinct(s.memory.claims?.lines, wanted);
  const present = guestOf(s)
    .config.raw.map(lineOf)
    .filter((line) => known.some((ours) => isSameLine(line, ours)));
  if (isSameLine(present.join("\0"), wanted.join("\0"))) return undefined;
  return { kind: "editConfig", edit: { remove: present.map(parseLine), add: wanted.map(parseLine) } };
}

/** Of `lxc`, those that are ours. One that was there before the program named it stays its author's. */
export const ownLines = ({ desired, memory }: Situation): string[] =>
  (desired.spec.lxc ?? []).filter((line) => memory.claims?.lines?.includes(line));

export const setOwnLines: Rule = (s) => (inScope(s, "lxc") ? setLines(s, ownLines(s)) : undefined);
