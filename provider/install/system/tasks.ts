import { command, shippedScript } from "../../ssh";
import type { Task } from "../tasks/task";

/** One step from a release of Debian to the next. */
export interface ReleaseStep {
  to: string;
  oldCodename: string;
  newCodename: string;
}

type Env = Record<string, string>;

const SURVEY_SECONDS = 30 * 60;
const UPGRADE_SECONDS = 4 * 60 * 60;

const packagesTask = (title: string, call: string, env: Env, timeoutSeconds: number): Task => ({
  ...{ title, env, timeoutSeconds },
  script: `${shippedScript("install/system/packages.sh")}\n${call}\n`,
  usesApt: true,
});

function releaseTask(title: string, action: string, step: ReleaseStep, env: Env, seconds: number): Task {
  const call = command(action, step.to, step.oldCodename, step.newCodename);
  return {
    ...packagesTask(title, `${shippedScript("install/system/debian-release.sh")}\n${call}`, env, seconds),
    files: { "rewrite-sources.pl": shippedScript("install/system/rewrite-sources.pl") },
  };
}

/** Changes no package. The job's report then has `pending`, their number. */
export const surveyTask = (env: Env): Task =>
  packagesTask("the search for newer packages", "survey", env, SURVEY_SECONDS);

/** It relies on the lists that the survey has fetched. */
export const patchTask = (env: Env): Task => packagesTask("the upgrade of the packages", "patch", env, UPGRADE_SECONDS);

/** Changes nothing, and fails where the upgrade could not work. */
export const upgradeCheckTask = (step: ReleaseStep, env: Env): Task =>
  releaseTask(`the check for Debian ${step.to}`, "check_upgrade", step, env, SURVEY_SECONDS);

export const upgradeTask = (step: ReleaseStep, env: Env): Task =>
  releaseTask(`the upgrade to Debian ${step.to}`, "upgrade", step, env, UPGRADE_SECONDS);
