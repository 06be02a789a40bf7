import type { HelperError } from "../../errors";
import type { GuestKey, IfBegun, InsideRecord, Job, RecordChange, ReleaseStep } from "../../install";

/** One job inside the container. */
export interface InsideWork {
  guestKeys: GuestKey[];
  /** Paths. */
  files: string[];
  steps: boolean;
  install?: { ifBegun: IfBegun; byHand?: string; update: string };
  /** Changes no package. It counts those that have newer versions, or tries whether that upgrade can work. */
  survey?: { upgrade?: ReleaseStep };
  upgrade?: { steps: ReleaseStep[]; patching: InsideRecord["patching"] };
  patch?: { patching: InsideRecord["patching"] };
  update?: Omit<NonNullable<Job["update"]>, "tasks">;
  /** The names of those to install. */
  addons?: string[];
  stamps: Record<string, string>;
}

export interface JobResult {
  installed?: boolean;
  failedTask?: string;
  /** Of a survey. */
  pending?: number;
  error?: HelperError;
}

/** What a run can do inside a container. Each kind has its performer in apply/software/. */
export type SoftwareAction =
  | { kind: "awaitJob" }
  | { kind: "readRecord" }
  | { kind: "changeRecord"; change: RecordChange }
  | { kind: "runJob"; work: InsideWork; isEarly?: true }
  | { kind: "checkHealth" }
  | { kind: "readAppVersion" }
  | { kind: "capture" }
  | { kind: "postInstall" };

export interface SoftwareResults {
  awaitJob: JobResult;
  runJob: JobResult;
  /** Nothing if the container does not answer. */
  readRecord: InsideRecord | undefined;
  readAppVersion: string | undefined;
  capture: Record<string, string>;
}
