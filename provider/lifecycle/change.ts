/** `none` changes only Pulumi's state. */
export type Effect = "none" | "live" | "restart" | "replace" | "refused";

export interface Change {
  field: string;
  effect: Effect;
  why: string;
  /** It cannot wait for a later restart: the container must be stopped for it. */
  whileStopped?: true;
}

export type Verdict = Omit<Change, "field">;
export const verdict = (effect: Effect, why: string): Verdict => ({ effect, why });
export const whileStopped = (why: string): Verdict => ({ effect: "restart", why, whileStopped: true });
export const IN_PLACE = verdict("live", "applied while it runs");
export const NOTED = verdict("none", "nothing changes on the node");
export const AT_START = verdict("restart", "takes effect at a start");
export const NOT_KNOWN = verdict("live", "not known before the update");
