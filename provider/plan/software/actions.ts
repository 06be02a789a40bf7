import type { HelperError } from "../../errors";
import type { GuestKey, IfBegun, InsideRecord, Job, RecordChange } from "../../install";

/** One job inside the container. */
export interface InsideWork {
  guestKeys: GuestKey[];
  /** Paths. */
  files: string[];
  steps: boolean;
  install?: { ifBegun: IfBegun; byHand?: string; update: string };
  update?: Omit<NonNullable<Job["update"]>, "task">;
  stamps: Record<string, string>;
}

export interface JobResult {
  installed?: boolean;
  failedTask?: string;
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
