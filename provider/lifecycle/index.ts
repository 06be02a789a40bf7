export { checkInstall, settleInputs } from "./check";
export { Claims } from "./claims";
export { create } from "./create";
export { remove } from "./delete";
export { describeChanges } from "./describe";
export { createOptions } from "./edit";
export { defined, same } from "./fields";
export {
  applyGuestInstall,
  planGuestInstall,
  readGuestInstall,
  type GuestInstallSpec,
  type GuestInstallState,
} from "./guest-install";
export { requireReadableState } from "./locate";
export { describeOwner, MARKER_PREFIX, readMarker } from "./marker";
export { reportedValue } from "./observe";
export { Operation, Session, type Patience, type Reporter } from "./operation";
export type { Change } from "./change";
export { plan } from "./plan";
export { read } from "./read";
export * from "./spec";
export { Unfinished } from "./unfinished";
export { requireAllowed, update } from "./update";
export { isRange, isStatic } from "./address-range";
