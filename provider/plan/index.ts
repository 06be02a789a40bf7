export {
  statusOf,
  type Action,
  type ActionOf,
  type Discard,
  type IdWish,
  type Kind,
  type NewDisk,
  type ResultOf,
} from "./actions";
export { createOptions, editFor } from "./config/edit";
export { WAITING_SLOTS } from "./creating/new-disks";
export { requireFreeId } from "./creating/template";
export { stateAfter } from "./ending";
export * from "./finding/locate";
export { after, firstSituation, next, type Step } from "./next";
export { touchesNode, type Change } from "./preview/change";
export { describeReplacement, requireAllowed } from "./preview/consent";
export { plan } from "./preview/container-plan";
export { describeChanges } from "./preview/describe";
export { planGuestInstall } from "./preview/install-plan";
export { summarise } from "./preview/summary";
export type { AnswerTo, Question, QuestionOn, Topic } from "./questions";
export { isAdopting } from "./scope";
export type { Desired, RunFacts, Sight, Situation } from "./situation";
export type { InsideWork, JobResult, SoftwareAction } from "./software/actions";
export { NO_SNAPSHOT } from "./software/update";
export { StackIdentities } from "./inputs/stack-identities";
export { KEPT_SETTINGS, settleInputs } from "./inputs/stored-inputs";
export { fromFormerFile, isAppGone, isSameApp, withFormerApp } from "./inputs/former-app";
export { checkOutputsInTexts } from "./inputs/unresolved-outputs";
