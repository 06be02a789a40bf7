export {
  GUEST_KEYS,
  guestKeysAtCreation,
  RESOLVER_KEYS,
  guestSetupTask,
  proxyEnv,
  type GuestKey,
} from "./tasks/guest-setup";
export { jobFailure } from "./jobs/job-failure";
export type { GuestFile } from "./tasks/files";
export { fingerprint } from "./fingerprint";
export type { IfBegun, Job } from "./jobs/job-script";
export { findLogs, logPaths, viewLog, type FoundLogs, type JobReport, type LogPaths } from "./jobs/logs";
export { attachToJob, runJob, type JobTarget, type JobWatcher } from "./jobs/run-job";
export { stepEssence, type Step } from "./tasks/steps";
export * from "./system/tasks";
export type { Task } from "./tasks/task";
export { addonTask, basePackagesTask, hostNeeds, installTasks, updateTask } from "./upstream";
export { baseKey, canHaveBase, runBaseJob } from "./base/base";
export { BASE_LOG } from "./jobs/logs";
export * from "./record";
