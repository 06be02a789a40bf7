import { safeText } from "./redactor";

const STYLES = {
  debug: { symbol: "·", colour: 90 },
  info: { symbol: "•", colour: 36 },
  ok: { symbol: "✓", colour: 32 },
  warning: { symbol: "!", colour: 33 },
  error: { symbol: "✗", colour: 31 },
} as const;

export type Level = keyof typeof STYLES;

/** A message for `stream`, without a final line break: decorated on a terminal, `[LEVEL] text` in a pipe. */
export function formatLine(level: Level, text: string, stream: { isTTY?: boolean } = process.stderr): string {
  const shown = safeText(text);
  if (!stream.isTTY || process.env.TERM === "dumb") return `[${level.toUpperCase()}] ${shown}`;
  const { symbol, colour } = STYLES[level];
  return process.env.NO_COLOR ? `${symbol} ${shown}` : `\x1b[${colour}m${symbol}\x1b[0m ${shown}`;
}

export function isDebugging(): boolean {
  return /^(1|true|yes|on)$/i.test(process.env.HELPER_DEBUG ?? "");
}

/** Writes a trace to standard error under HELPER_DEBUG=1. */
export function debug(text: string): void {
  if (isDebugging()) process.stderr.write(`${formatLine("debug", text)}\n`);
}
