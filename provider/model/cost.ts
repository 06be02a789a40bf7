/** What a change does to a container. `none` changes only Pulumi's state; `rebuild` swaps its root disk. */
export type Effect = "none" | "unknown" | "live" | "restart" | "rebuild" | "replace" | "refused";

export interface Cost {
  effect: Effect;
  /** For preview: how the change is applied, or why it is refused. Whole sentences, without the last full stop. */
  why: string;
  /** Lines for preview to show below that. */
  detail?: string[];
  /** It cannot wait for a later restart: the container must be stopped for it. */
  whileStopped?: true;
  /** It is live as a rule, and `why` says when it takes a restart after all. */
  mayRestart?: true;
}

export const cost = (effect: Effect, why: string): Cost => ({ effect, why });
export const whileStopped = (why: string): Cost => ({ effect: "restart", why, whileStopped: true });
export const mayRestart = (why: string): Cost => ({ effect: "live", why, mayRestart: true });
export const shrinks = (size: unknown, setting: string): Cost =>
  cost("refused", `it has ${size} GiB, and a disk never shrinks. Set ${setting} to ${size} or more`);

export const IN_PLACE = cost("live", "this is applied while the container runs");
export const NOTED = cost("none", "nothing changes on the node");
export const AT_START = cost("restart", "this takes effect at a start");
export const NOT_KNOWN = cost("unknown", "its value is not known yet");
