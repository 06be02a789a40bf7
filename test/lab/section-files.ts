// Proxmox's files of sections: a line `TYPE: ID`, then indented lines `KEY VALUE`.
import { readLines, writeAtomically } from "./system";

export interface Section {
  type: string;
  id: string;
  values: Record<string, string>;
}

export function readSections(file: string): Section[] {
  const sections: Section[] = [];
  for (const line of readLines(file)) {
    const [, type, id] = /^([^\s#]+):\s*(\S+)\s*$/.exec(line) ?? [];
    const [, key, value = ""] = /^\s+(\S+)(?:\s+(.*\S))?\s*$/.exec(line) ?? [];
    if (type && id) sections.push({ type, id, values: {} });
    else if (key && sections.length > 0) sections.at(-1)!.values[key] = value;
  }
  return sections;
}

/** Proxmox writes the comment first, then what a section must have, then the rest in order. */
const FIRST = ["comment", "disable", "schedule", "target", "zone"];

function printSection({ type, id, values }: Section): string {
  const first = FIRST.filter((key) => key in values && (key !== "schedule" || type === "vzdump"));
  const keys = new Set([...first, ...Object.keys(values).sort()]);
  return `${type}: ${id}\n${[...keys].map((key) => `\t${`${key} ${values[key]}`.trim()}\n`).join("")}\n`;
}

export const writeSections = (file: string, sections: Section[]): void =>
  writeAtomically(file, sections.map(printSection).join(""));

/** Call with the cluster lock. */
export function changeSections(file: string, change: (sections: Section[]) => Section[]): void {
  writeSections(file, change(readSections(file)));
}

/** A comment, as these files store it. */
export const encodeComment = (text: string): string => text.replace(/[^ -$&-9;-~]/gu, encodeURIComponent);
