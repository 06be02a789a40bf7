/* eslint-disable no-control-regex -- finding control characters is this file's job */

// Whole sequences go first, so that a colour leaves no "[31m" behind.
const ESCAPE_SEQUENCE = /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)|\x1b[ -/]*[0-~]/g;
const LINE_BREAK = /\r\n|[\r\u2028\u2029]/g;
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f\p{Bidi_Control}]/gu;

/** Text that cannot steer a terminal: of all control characters only line feeds and tabs remain. */
export function cleanText(text: string): string {
  return text.replace(ESCAPE_SEQUENCE, "").replace(LINE_BREAK, "\n").replace(CONTROL, "");
}

/** Shortens each line that is longer than `limit` characters, and says so. */
export function cutLines(text: string, limit: number): string {
  const cut = (line: string): string =>
    `${line.slice(0, limit).replace(/[\ud800-\udbff]$/, "")}... (${line.length - limit} more characters)`;
  return text
    .split("\n")
    .map((line) => (line.length > limit ? cut(line) : line))
    .join("\n");
}
