import type { ConfigValues } from "./config";

/** A part of a file such as jobs.cfg: a line `TYPE: ID`, then indented lines `KEY VALUE`. */
export interface Section {
  type: string;
  id: string;
  options: ConfigValues;
}

export function parseSections(text: string): Section[] {
  return text.split(/^(?=[^\s#])/m).flatMap((section) => {
    const [, type = "", id] = /^([\w-]+):\s*(\S+)/.exec(section) ?? [];
    const lines = [...section.matchAll(/^[ \t]+([^\s#]\S*)[ \t]*(.*?)\s*$/gm)];
    const options = Object.fromEntries(lines.map(([, key, value]) => [key, value])) as ConfigValues;
    return id === undefined ? [] : { type, id, options };
  });
}
