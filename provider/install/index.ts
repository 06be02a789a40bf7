export { GUEST_KEYS, guestKeysAtCreation, RESOLVER_KEYS, guestSetupTask, proxyEnv, type GuestKey } from "./guest-setup";
export { jobFailure } from "./job-failure";
export type { GuestFile } from "./files";
export { fingerprint } from "./fingerprint";
export type { IfBegun, Job } from "./job-script";
export { findLogs, logPaths, viewLog, type FoundLogs, type JobReport, type LogPaths } from "./logs";
export { attachToJob, runJob, type JobTarget, type JobWatcher } from "./run-job";
export { stepEssence, type Step } from "./steps";
export { hostNeeds, installTasks, updateTask } from "./upstream";
