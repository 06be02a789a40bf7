// What preview and `show` say of an app's traits.
import { UNKNOWN } from "../../settings";
import type { AnswerReport } from "./answers";
import type { App } from "./app";

export interface AdviceInput {
  /** Either may be `UNKNOWN`. */
  appversion?: unknown;
  env?: unknown;
  acceptExternalInstaller?: boolean;
}

export function adviceOnInstall(app: App, input: AdviceInput): AnswerReport {
  const { unlessEnv } = app.needsTerminal ?? {};
  const mayDoWithout = unlessEnv !== undefined && (input.env === UNKNOWN || unlessEnv in Object(input.env));
  const terminal = terminalNeed(app);
  return {
    problems: terminal && !mayDoWithout ? [`${app.slug} cannot be installed unattended: ${terminal}.`] : [],
    // Where the script asks for consent itself, the lack of it is a problem already.
    warnings: [...(app.externalInstaller ? [] : vendorWarning(app, "install", input)), ...pinWarning(app, input)],
  };
}

export function adviceOnUpdate(app: App, input: AdviceInput): string[] {
  if (!app.hasUpdater) {
    return [
      `${app.slug} has no updater, so \`update\` updates nothing and may fail. Its script then says what to do instead.`,
    ];
  }
  const cannotPin = input.appversion !== undefined && app.release?.updatable === false;
  return [
    ...vendorWarning(app, "update", input),
    ...pinWarning(app, input),
    ...(cannotPin
      ? [
          `The updater of ${app.slug} cannot fetch a given release: it fails unless \`appversion\` is the installed one.`,
        ]
      : []),
  ];
}

export function terminalNeed({ needsTerminal }: App): string | undefined {
  if (!needsTerminal) return undefined;
  const { program, unlessEnv } = needsTerminal;
  const way = unlessEnv
    ? `It does without one when \`env\` has its variable ${unlessEnv}`
    : "Install it in `steps` of a plain container, with the options that answer it";
  return `${program} asks on a terminal, where \`answers\` does not reach. ${way}`;
}

function vendorWarning(app: App, action: "install" | "update", input: AdviceInput): string[] {
  const hosts = app.vendorScripts?.[action];
  if (!hosts || input.acceptExternalInstaller) return [];
  return [
    `To ${action} ${app.slug}, its script may download and run one from ${hosts.join(" and ")}, which no pin covers. ` +
      "`acceptExternalInstaller: true` ends this warning.",
  ];
}

function pinWarning(app: App, { appversion }: AdviceInput): string[] {
  if (appversion === undefined || app.release) return [];
  return [`\`appversion\` has no effect on ${app.slug}: its script does not fetch the app as a release.`];
}
