import { cleanText } from "./clean-text";

const MASK = "[secret]";
// Hiding every "y" or "no" would leave nothing to read, and the gaps would give the value away.
const SHORTEST_SECRET = 4;
const URL_PASSWORD = /(:\/\/[^\s/:@]{0,256}:)[^\s/]{1,1024}@/g;

const quoted = (text: string, depth = 1): string =>
  depth === 0 ? text : quoted(text.replace(/'+/g, `'"$&"'`), depth - 1);

/** The ways in which a value turns up in commands and logs. */
function spellings(value: string): string[] {
  // The round trip replaces lone surrogates, on which encodeURIComponent throws.
  const bytes = Buffer.from(value);
  const encoded = encodeURIComponent(bytes.toString());
  return [
    value,
    encoded,
    encoded.replace(/%[0-9A-F]{2}/g, (escape) => escape.toLowerCase()),
    encoded.replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`),
    encodeURI(bytes.toString()),
    new URLSearchParams({ v: value }).toString().slice("v=".length),
    JSON.stringify(value).slice(1, -1),
    value.replaceAll("'", `'\\''`),
    quoted(value),
    // A quote at either end may merge with the quoting; a script within a script is quoted again.
    ...[1, 2, 3].map((depth) => quoted(value.replace(/^'+|'+$/g, ""), depth)),
    bytes.toString("base64").replace(/=+$/, ""),
  ];
}

/** Hides known secrets, and the password of any URL, in text. */
export class Redactor {
  readonly #hidden = new Set<string>();

  constructor(secrets: readonly string[] = []) {
    for (const secret of secrets) this.add(secret);
  }

  /** Also hides its encoded and quoted forms, and each of its lines. Values under 4 characters are not hidden. */
  add(secret: string | undefined): void {
    if (secret === undefined) return;
    const parts = [secret, ...secret.split(/[\r\n]+/).map((line) => line.trim())];
    const isLongEnough = (text: string): boolean => text.trim().length >= SHORTEST_SECRET;
    for (const spelling of parts.filter(isLongEnough).flatMap(spellings).filter(isLongEnough)) {
      // A line break at either end stays, or the lines around the secret would join.
      this.#hidden.add(spelling.replace(/^[\r\n]+|[\r\n]+$/g, ""));
    }
  }

  /** Every spelling that is hidden, longest first, for a filter that runs elsewhere. */
  forms(): string[] {
    return [...this.#hidden].sort((a, b) => b.length - a.length);
  }

  redact(text: string): string {
    let result = "";
    let shownUpTo = 0;
    // All matches are found before any is replaced: secrets may overlap, and one may be part of the mask.
    for (const [start, end] of this.#find(text)) {
      if (start >= shownUpTo) result += text.slice(shownUpTo, start) + MASK;
      shownUpTo = Math.max(shownUpTo, end);
    }
    return (result + text.slice(shownUpTo)).replace(URL_PASSWORD, `$1${MASK}@`);
  }

  #find(text: string): [start: number, end: number][] {
    const found: [number, number][] = [];
    // An earlier pass's masks count as matches, so that redacting twice changes nothing.
    for (const secret of [MASK, ...this.#hidden]) {
      for (let at = text.indexOf(secret); at !== -1; at = text.indexOf(secret, at + 1)) {
        found.push([at, at + secret.length]);
      }
    }
    return found.sort((a, b) => a[0] - b[0]);
  }
}

/** The secrets of this process. Every error and trace passes through it. */
export const secrets = new Redactor();

/** Text that is fit to show. It is redacted twice, since cleaning can both break up a secret and join one. */
export function safeText(text: string): string {
  return secrets.redact(cleanText(secrets.redact(text)));
}
