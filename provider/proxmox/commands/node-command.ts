import type { Phase } from "../../errors";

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
}
