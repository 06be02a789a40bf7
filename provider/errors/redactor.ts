import { cleanText } from "./clean-text";
import { valuesIn } from "./config-values";
import { SHORTEST, TextFinder } from "./text-finder";

const MASK = "[secret]";
/** Of a longer secret, the spellings of its lines stand for those of the whole. */
const LONGEST_SPELT_WHOLE = 4096;
const URL_PASSWORD = /(:\/\/[^\s/:@]{0,256}:)[^\s/]{1,1024}@/g;

const quoted = (text: string, depth = 1): string =>
  depth === 0 ? text : quoted(text.replace(/'+/g, `'"$&"'`), depth - 1);

const base64 = (text: string): string => Buffer.from(text).toString("base64").replace(/=+$/, "");

// Hiding every "y" or "no" would leave nothing to read, and the gaps would give the value away.
const isLongEnough = (text: string): boolean => text.trim().length >= SHORTEST;

const linesOf = (secret: string): string[] => [...new Set(secret.split(/[\r\n]+/).map((line) => line.trim()))];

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
    ...[1, 2, 3].map((depth) => quoted(value.replace(/^'+|(?<!')'+$/g, ""), depth)),
    base64(value),
  ];
}

function formsOf(secret: string): string[] {
  const whole = secret.length > LONGEST_SPELT_WHOLE ? [secret, base64(secret)] : spellings(secret);
  const forms = [...(isLongEnough(secret) ? whole : []), ...linesOf(secret).filter(isLongEnough).flatMap(spellings)];
  // A line break at either end stays, or the lines around the secret would join.
  return [...new Set(forms)].filter(isLongEnough).map((form) => form.replace(/^[\r\n]+|(?<![\r\n])[\r\n]+$/g, ""));
}

const valuesOf = (secret: string): string[] => linesOf(secret).flatMap(valuesIn);

/** Masks the texts that `textsOf` gives for each secret. They are worked out at the first use, which may never come. */
class Mask {
  readonly #finder = new TextFinder();
  readonly #waiting: string[] = [];

  constructor(private readonly textsOf: (secret: string) => string[]) {
    // An earlier pass's masks count as matches, so that redacting twice changes nothing.
    this.#finder.add(MASK);
  }

  add(secret: string): void {
    this.#waiting.push(secret);
  }

  apply(text: string): string {
    for (const form of this.#waiting.splice(0).flatMap(this.textsOf)) this.#finder.add(form);
    let result = "";
    let shownUpTo = 0;
    for (const [start, end] of this.#finder.find(text)) {
      result += text.slice(shownUpTo, start) + MASK;
      shownUpTo = end;
    }
    return result + text.slice(shownUpTo);
  }
}

/** Hides known secrets, and the password of any URL, in text. Its time is linear in the text and in the secrets. */
export class Redactor {
  readonly #secrets = new Set<string>();
  readonly #forms = new Mask(formsOf);
  readonly #values = new Mask(valuesOf);

  constructor(secrets: readonly string[] = []) {
    for (const secret of secrets) this.add(secret);
  }

  /** Also hides its encoded and quoted forms, and each of its lines. Values under 4 characters are not hidden. */
  add(secret: string | undefined): void {
    if (secret === undefined || this.#secrets.has(secret)) return;
    this.#secrets.add(secret);
    this.#forms.add(secret);
    this.#values.add(secret);
  }

  /** All that `redactOutput` hides, longest first, for a filter that runs elsewhere. */
  forms(): string[] {
    const forms = [...this.#secrets].flatMap((secret) => [...formsOf(secret), ...valuesOf(secret)]);
    return [...new Set(forms)].sort((a, b) => b.length - a.length);
  }

  redact(text: string): string {
    return this.#forms.apply(text).replace(URL_PASSWORD, `$1${MASK}@`);
  }

  /**
   * For what another program printed: also hides each value within a secret. Our own words are spared that, since a
   * secret file may well name a host or a path that they must show.
   */
  redactOutput(text: string): string {
    return this.#values.apply(this.redact(text));
  }
}

/** The secrets of this process. Every error and trace passes through it. */
export const secrets = new Redactor();

/** Text that is fit to show. It is redacted twice, since cleaning can both break up a secret and join one. */
export function safeText(text: string): string {
  return secrets.redact(cleanText(secrets.redact(text)));
}
