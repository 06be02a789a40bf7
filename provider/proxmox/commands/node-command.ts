import type { Phase } from "../../errors";

// prettier-ignore
export const UNATOMIC_VERBS = [
  "snapshot", "delsnapshot", "rollback", "vzdump", "move-volume", "migrate", "mount", "set", "destroy",
] as const;

/** A command on a container that a power cut leaves half done: with a lock, half a snapshot or a volume astray. */
export interface Unatomic {
  verb: (typeof UNATOMIC_VERBS)[number];
  /** The one that it works on. */
  snapshot?: string;
}

/** One change on a node. None carries a password, key or token. */
export interface NodeCommand {
  /** As shown in logs and errors. */
  label: string;
  script: string;
  phase: Phase;
  /** Copies whole volumes, so it may take hours. */
  slow?: boolean;
  /** Its output is an answer. Of any other, only the last lines come back. */
  wholeOutput?: boolean;
  unatomic?: Unatomic;
}
