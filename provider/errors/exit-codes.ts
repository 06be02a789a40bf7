import { CODES_BY_CATEGORY, DROPPED_MEANINGS, RENUMBERED } from "./exit-code-table";
import { OWN_CODES } from "./own-codes";

export type ExitCodeCategory = keyof typeof CODES_BY_CATEGORY | "success" | "unknown";

export interface ExitCodeDescription {
  code: number;
  category: ExitCodeCategory;
  explanation: string;
  /** What to try. */
  advice: string;
  /** What the number meant before the helper scripts renumbered their codes, where that differs. */
  olderMeaning?: string;
  /** When this package raises the code itself. */
  fromThisPackage?: string;
}

const LISTED = new Map<number, ExitCodeDescription>(
  Object.entries(CODES_BY_CATEGORY).flatMap(([category, rows]) =>
    Object.entries<readonly [string, string]>(rows).map(([code, [explanation, advice]]) => [
      Number(code),
      { code: Number(code), category: category as ExitCodeCategory, explanation, advice },
    ]),
  ),
);

const SUCCESS = { category: "success", explanation: "Success", advice: "Nothing failed." } as const;
const UNKNOWN = {
  category: "unknown",
  explanation: "Unknown error",
  advice: "Look the code up in the manual of the command that failed.",
} as const;

/** An exit code's category, explanation and what to try. */
export function describeExitCode(code: number): ExitCodeDescription {
  const current = LISTED.get(code) ?? { code, ...(code === 0 ? SUCCESS : UNKNOWN) };
  const movedTo = RENUMBERED[code];
  const olderMeaning = movedTo === undefined ? DROPPED_MEANINGS[code] : LISTED.get(movedTo)?.explanation;
  const fromThisPackage = (OWN_CODES as Partial<Record<number, string>>)[code];
  return { ...current, ...(olderMeaning && { olderMeaning }), ...(fromThisPackage && { fromThisPackage }) };
}

/**
 * What an exit code of the helper scripts or of this package means.
 * @example
 * explainExitCode(127); // "Command not found"
 */
export function explainExitCode(code: number): string {
  const { explanation, olderMeaning } = describeExitCode(code);
  return olderMeaning === undefined ? explanation : `${explanation} (in older scripts: ${olderMeaning})`;
}

/** Every code that has a meaning or had one, in order. */
export function listExitCodes(): ExitCodeDescription[] {
  const codes = new Set([...LISTED.keys(), ...Object.keys(RENUMBERED).map(Number)]);
  return [...codes].sort((a, b) => a - b).map(describeExitCode);
}
