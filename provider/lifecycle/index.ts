export {
  checkContainer,
  checkInstall,
  requireAnswers,
  requireReplaceAsked,
  withIgnoredSettings,
  type Checked,
} from "./check";
export { create } from "./create";
export { remove } from "./delete";
export { announce, warnOfLeak } from "./diff";
export { read, readGuestInstall } from "./read";
export { update } from "./update";
export { install } from "./install";
export type { Call } from "./run";
export { Unfinished } from "./unfinished";
