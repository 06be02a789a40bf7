import { formatLine, type Level } from "../errors";

/** Tells the user something. Warnings and errors go to standard error. */
export function report(level: Level, text: string): void {
  const stream = level === "warning" || level === "error" ? process.stderr : process.stdout;
  stream.write(`${formatLine(level, text, stream)}\n`);
}

const COLOURS = { dim: 2, red: 31, green: 32 };

/** Colour for standard output, on a terminal only. */
export function paint(colour: keyof typeof COLOURS, text: string): string {
  const wanted = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return wanted ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
