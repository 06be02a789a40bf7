import { CODES_BY_CATEGORY, DROPPED_MEANINGS, RENUMBERED } from "./exit-code-table";
import { OWN_CODES } from "./own-codes";

/** The codes that this package raises itself. */
export const ExitCode = {
  general: 1,
  invalidInput: 2,
  missingInput: 66,
  unknownHost: 68,
  unreachable: 69,
  systemFault: 71,
  temporary: 75,
  badReply: 76,
  loginRefused: 77,
  hostKey: 77,
  notPermitted: 77,
  notRoot: 104,
  nodeVersion: 105,
  architecture: 106,
  noFreeId: 109,
  download: 115,
  bridge: 116,
  notRunning: 117,
  noAddress: 118,
  noContainerStorage: 119,
  noTemplateStorage: 120,
  timeout: 124,
  commandNotFound: 127,
  idInUse: 206,
  network: 208,
  createFailed: 209,
  noQuorum: 210,
  lockTimeout: 211,
  iscsiStorage: 212,
  storageUnusable: 213,
  noSpace: 214,
  storageOffline: 217,
  cephfsStorage: 219,
  templateDownload: 222,
  backupStorage: 224,
  noTemplate: 225,
  nodeTooOld: 231,
  notProxmox: 232,
  notInstalled: 233,
  snapshot: 235,
  hardwareMissing: 236,
  promptDeclined: 254,
  ssh: 255,
} as const;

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
