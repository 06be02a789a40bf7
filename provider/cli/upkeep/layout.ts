// Tables and notes, for a terminal of 100 columns and for Markdown. Whatever goes in stays text.
import { Option, type Command } from "commander";
import { safeText } from "../../errors";
import { escapedMarkdown } from "../markdown";

const COLUMNS = 100;
const GAP = "  ";
const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u30ff\uff01-\uff60]/u;

export interface FormatOptions {
  json?: boolean;
  markdown?: boolean;
}

export const addFormatOptions = (command: Command): Command =>
  command
    .addOption(new Option("--json", "print JSON").conflicts("markdown"))
    .option("--markdown", "print Markdown, for a pull request or a job's summary");

const oneLine = (text: string): string => safeText(text).replace(/\s+/g, " ").trim();
const widthOf = (text: string): number => [...text].reduce((sum, letter) => sum + (WIDE.test(letter) ? 2 : 1), 0);

/** The longest start of a text that fits. */
function start(text: string, width: number): string {
  let kept = "";
  for (const letter of text) {
    if (widthOf(kept + letter) > width) break;
    kept += letter;
  }
  return kept;
}

/** The first row is the heading. Where the table is too wide, its widest columns are cut. */
export function table(given: string[][]): string {
  const rows = given.map((row, index) => row.map((text) => oneLine(index === 0 ? text.toUpperCase() : text)));
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => widthOf(row[column] ?? ""))));
  for (
    let excess = widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length) - COLUMNS;
    excess > 0;
    excess--
  ) {
    const widest = Math.max(...widths);
    widths[widths.lastIndexOf(widest)] = widest - 1;
  }
  const cell = (text: string, column: number): string => {
    const width = widths[column] ?? 0;
    const shown = widthOf(text) > width ? `${start(text, width - 1)}…` : text;
    return shown + " ".repeat(width - widthOf(shown));
  };
  return rows.map((row) => row.map(cell).join(GAP).trimEnd()).join("\n");
}

/** One line, which goes on indented where it is too long. */
export function wrapped(text: string): string {
  const lines: string[] = [];
  let rest = oneLine(text);
  while (widthOf(rest) > COLUMNS) {
    const fitting = start(rest, COLUMNS);
    const blank = rest.lastIndexOf(" ", fitting.length);
    const end = blank > GAP.length ? blank : fitting.length;
    lines.push(rest.slice(0, end));
    rest = GAP + rest.slice(end).trimStart();
  }
  return [...lines, rest].join("\n");
}

export function markdownTable([heading = [], ...rows]: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.map((cell) => escapedMarkdown(safeText(cell))).join(" | ")} |`;
  return [line(heading), `|${"---|".repeat(heading.length)}`, ...rows.map(line)].join("\n");
}

export const markdownNote = (name: string, text: string): string =>
  `- **${escapedMarkdown(oneLine(name))}**: ${escapedMarkdown(oneLine(text))}`;

/** JSON leaves some characters as they are that steer a terminal. */
export const asJson = (data: unknown): string =>
  JSON.stringify(data, (_, value: unknown) => (typeof value === "string" ? safeText(value) : value), 2);

export const markdownHeading = (title: string, stack?: string): string =>
  `## ${title}${stack === undefined ? "" : `: ${escapedMarkdown(stack)}`}`;
