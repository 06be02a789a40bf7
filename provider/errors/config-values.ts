/** Shorter ones are mostly switches and ports, which any log is full of. */
const SHORTEST_VALUE = 6;

/** Each captures a value, in the ways in which config files write them. */
const VALUES = [
  // A quoted text that is no key.
  /"([^"]*)"(?!\s*:)|"[^"]*"/g,
  /'([^']*)'(?!\s*:)|'[^']*'/g,
  // key=value, and all that follows `key:`.
  /=\s*([^\s"',;]+)/g,
  /^[^=:]*[=:]\s*(\S.*)/g,
  // key value;
  /^\S+\s+([^\s;]+);?$/g,
  // <key>value</key>
  />([^<>]+)</g,
  // A URL's password.
  /:\/\/[^\s/:@]*:([^\s/@]+)@/g,
];

/** The values in a trimmed line of a config file. A program that rejects one quotes it without the rest of its line. */
export function valuesIn(line: string): string[] {
  return VALUES.flatMap((pattern) => [...line.matchAll(pattern)].map(([, value = ""]) => value.trim())).filter(
    (value) => value.length >= SHORTEST_VALUE,
  );
}
