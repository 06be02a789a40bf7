export { touchesNode, type Change } from "./change";
export {
  createOptions,
  editFor,
  isInBind,
  rootOptions,
  volumesToStage,
  USB_LINES,
  type ConfigEdit,
} from "./config-edit";
export { describeReplacement, requireAllowed } from "./consent";
export { plan } from "./container-plan";
export { describeChanges } from "./describe";
export { planGuestInstall } from "./install-plan";
export { StackIdentities } from "./stack-identities";
export { KEPT_SETTINGS, settleInputs } from "./stored-inputs";
export { summarise } from "./summary";
export { fromFormerFile, isAppGone, isSameApp, withFormerApp } from "./former-app";
