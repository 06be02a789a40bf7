import { split } from "shlex";
import { settingsError } from "../findings";

export interface ShellAssignment {
  name: string;
  /** Absent where only a shell could tell it, as in `"$BOX_ID"`. */
  value?: string;
  line: number;
}

// shlex alone would not tell '$HOME' from "$HOME". So words are cut out here, and it only takes their quotes off.
const WORD_OR_COMMENT = /#.*|(?:'[^']*'|"(?:\\[^]|[^"\\])*"|\\[^\n]|\$\([^)]*\)|`[^`]*`|;(?!\s|$|var_)|[^\s;\\])+/g;
const QUOTED_OR_ESCAPED = /\$?'[^']*'|"(?:\\[^]|[^"\\])*"|\\[^]/g;

function expands(word: string): boolean {
  const live = word.replace(QUOTED_OR_ESCAPED, (part) => (part.startsWith('"') ? part.replace(/\\[^]/g, "") : ""));
  return /\$[\w{(@*#?$!-]|`/.test(live);
}

/** The `var_*` assignments of a shell command, and the app that it installs. Nothing is run or expanded. */
export function readOneLiner(command: string, file: string): { assignments: ShellAssignment[]; slug?: string } {
  const text = command.replace(/\r\n?/g, "\n");
  const assignments: ShellAssignment[] = [];
  let slug: string | undefined;
  for (const { 0: word, index } of text.matchAll(WORD_OR_COMMENT)) {
    if (word.startsWith("#")) continue;
    const name = /^(var_\w+)=/.exec(word)?.[1];
    if (name === undefined) {
      const script = /\/ct\/([\w.-]+)\.sh\b/.exec(word)?.[1];
      if (script && slug && script !== slug) {
        throw settingsError(`${file} installs both ${slug} and ${script}.`, "Import one command at a time.");
      }
      slug ??= script;
      continue;
    }
    const line = text.slice(0, index).split("\n").length;
    try {
      assignments.push({ name, line, value: expands(word) ? undefined : split(word)[0]!.slice(name.length + 1) });
    } catch {
      throw settingsError(`${file}:${line}: a quote in ${name} is not closed.`, "Copy the whole command.");
    }
  }
  return { assignments, slug };
}
