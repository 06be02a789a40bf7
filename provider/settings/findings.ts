import { HelperError } from "../errors/helper-error";
import type { Source } from "./types";

/** Something to tell about the input. A `dropped` line is a warning, or an error under `strict`. */
export interface Finding {
  severity: "warning" | "dropped" | "error";
  message: string;
}

export const warning = (message: string): Finding => ({ severity: "warning", message });
export const error = (message: string): Finding => ({ severity: "error", message });

/** `defaults/pihole.vars:3` for a file, else the layer's name. */
export function describeOrigin({ layer, file, line }: Source): string {
  if (file === undefined) return layer;
  return line === undefined ? file : `${file}:${line}`;
}

export function settingsError(problem: string, remedy: string): HelperError {
  return new HelperError(2, problem, { phase: "settings", remedy });
}

export function sortFindings(findings: readonly Finding[], strict = false): { errors: string[]; warnings: string[] } {
  const errors: string[] = [];
  const warnings: string[] = [];
  for (const { severity, message } of findings) {
    if (severity === "error" || (severity === "dropped" && strict)) errors.push(message);
    else warnings.push(severity === "dropped" ? `${message} The line is ignored.` : message);
  }
  return { errors, warnings };
}

/** One error that lists every problem. */
export function problemsIn(
  subject: string,
  problems: readonly string[],
  remedy: string,
  warnings: readonly string[] = [],
): HelperError {
  const lines = [...problems, ...warnings.map((message) => `(warning) ${message}`)];
  const count = problems.length === 1 ? "a problem" : `${problems.length} problems`;
  return settingsError(`Found ${count} in ${subject}:\n${lines.map((line) => `  - ${line}`).join("\n")}`, remedy);
}

/** Gives the warnings, or throws one error that lists every problem. */
export function settle(findings: readonly Finding[], subject: string, strict?: boolean): string[] {
  const { errors, warnings } = sortFindings(findings, strict);
  if (errors.length === 0) return warnings;
  throw problemsIn(subject, errors, `Correct ${errors.length === 1 ? "it" : "them"} and run again.`, warnings);
}
