import {
  distinct,
  entriesOf,
  isSameLine,
  isTakenOver,
  liesIn,
  lineOf,
  parseLine,
  same,
  stageOf,
  TUN_LINES,
} from "../../model";
import { isOn, parseProperties, slotsOf, type GuestConfig, type RawLine } from "../../proxmox";
import type { Action } from "../actions";
import { courseOf, inScope, isFirstUp } from "../scope";
import { guestOf, type Rule, type Situation } from "../situation";
import { USB_LINES } from "./edit";
import { editOf } from "./options";

// The `lxc.*` lines, which no Proxmox command sets.

export const hasLine = ({ raw }: GuestConfig, line: string): boolean =>
  raw.some((other) => isSameLine(line, lineOf(other)));

/** Whether a line mounts something where one of these devices is. Proxmox then fails to make that, and so to start. */
function covers([key, value]: RawLine, devices: readonly string[]): boolean {
  const target = `/${value.split(/\s+/)[1]}`;
  return key === "lxc.mount.entry" && devices.some((path) => path === target || liesIn(path, target));
}

/** Those that the container has, and is about to get. */
function devicesOf(s: Situation): string[] {
  const attached = slotsOf(guestOf(s).config.values, "dev").map(
    ([, value]) => parseProperties(value, "path").path ?? "",
  );
  return [...attached, ...entriesOf(courseOf(s).scope, "devices").filter((path) => s.desired.spec.devices?.[path])];
}

/** Before a device is attached, so that the container could start at every moment. */
export const uncoverDevices: Rule = (s) => {
  const { raw } = guestOf(s).config;
  const remove = [...USB_LINES, ...TUN_LINES].filter(
    (line) => raw.some((other) => same(line, other)) && covers(line, devicesOf(s)),
  );
  return remove.length > 0 ? { kind: "editConfig", edit: { remove } } : undefined;
};

/** The lines that settings stand for. One that made way for a device comes back when that goes. */
export const setRawLines: Rule = (s) => {
  const { config } = guestOf(s);
  const has = (line: RawLine): boolean => config.raw.some((other) => same(line, other));
  const changed = entriesOf(courseOf(s).scope, "devices");
  const hasTun = inScope(s, "tun") || (s.desired.spec.settings.tun && TUN_LINES.some((line) => covers(line, changed)));
  const { addRaw, removeRaw } = editOf(s, hasTun ? ["tun"] : []);
  const wantsUsb = isFirstUp(s) && !isTakenOver(stageOf(s.memory)) && !isOn(config.values.unprivileged);
  const hadUsb = USB_LINES.every((line) => line[0] === "lxc.mount.entry" || has(line));
  const usb = USB_LINES.filter((line) => (wantsUsb || (hadUsb && covers(line, changed))) && !has(line));
  const add = [...usb, ...addRaw].filter((line) => !covers(line, devicesOf(s)));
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
