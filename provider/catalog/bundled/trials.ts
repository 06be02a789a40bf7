import { BUNDLED_PIN } from "./bundled";
import rehearsed from "./rehearsed.json";
import type { SourceLocation } from "../sources/source";
import tried from "./tried.json";

/** How far the project's checks have taken an app. Only the furthest counts. */
export const TRIALS = {
  real: "installed in the lab, with the real program",
  dummy: "installed in the lab, with a dummy program",
  rehearsed: "rehearsed: its installer ends with 0 when its tools are stubs",
  none: "neither installed nor rehearsed to its end",
  unknown: "not known for this source",
} as const;
export type Trial = keyof typeof TRIALS;

const installed = new Map(Object.entries(tried));

/** The checks ran the bundled pin's scripts, so they say nothing of another source's. */
export function trialOf(slug: string, { scripts }: SourceLocation): Trial {
  if ("dir" in scripts || scripts.hash !== BUNDLED_PIN.hash) return "unknown";
  const program = installed.get(slug);
  if (program === "real" || program === "dummy") return program;
  return rehearsed.includes(slug) ? "rehearsed" : "none";
}
