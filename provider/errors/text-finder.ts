// install/jobs/runner.pl searches the same way, on the node.

/** No text that is looked for is shorter. */
export const SHORTEST = 4;
const PIECE = 32;

export type Span = [start: number, end: number];

/**
 * Finds any number of texts in one pass. Each is cut into pieces of at most 32 characters, which are looked up by how
 * they begin. So the work at each position has a bound, however many texts there are and however long.
 */
export class TextFinder {
  readonly #pieces = new Set<string>();
  /** The lengths of the pieces that begin alike. */
  readonly #lengths = new Map<string, Set<number>>();

  add(text: string): void {
    for (let at = 0; at < text.length; at += PIECE) {
      // The last piece reaches back, so that it is not short enough to turn up by chance.
      const piece = text.slice(Math.max(0, Math.min(at, text.length - PIECE)), at + PIECE);
      const start = piece.slice(0, SHORTEST);
      this.#pieces.add(piece);
      this.#lengths.set(start, (this.#lengths.get(start) ?? new Set<number>()).add(piece.length));
    }
  }

  /** Where pieces are, in order. Those that overlap or touch make one span. */
  find(text: string): Span[] {
    const spans: Span[] = [];
    for (let at = 0; at + SHORTEST <= text.length; at++) {
      for (const length of this.#lengths.get(text.slice(at, at + SHORTEST)) ?? []) {
        const end = at + length;
        if (end > text.length || !this.#pieces.has(text.slice(at, end))) continue;
        const last = spans.at(-1);
        if (last && at <= last[1]) last[1] = Math.max(last[1], end);
        else spans.push([at, end]);
      }
    }
    return spans;
  }
}
