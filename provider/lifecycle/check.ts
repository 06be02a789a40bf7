import { ExitCode, HelperError } from "../errors";
import { addonsOf, isSetting, same, type ContainerSpec, type InstallSpec, type Problem } from "../model";
import {
  checkOutputsInTexts,
  fromFormerFile,
  isAppGone,
  isSameApp,
  settleInputs,
  withFormerApp,
  type StackIdentities,
} from "../plan";

const toError = ({ code, text, remedy }: Problem): HelperError =>
  new HelperError(code, text, { phase: "settings", remedy });

/**
 * The program's inputs, with what both kinds of resource take over from the stored ones. Under `ignoreChanges` Pulumi
 * puts the old value in the place of the new, but it does not find one that is packed.
 */
export function withIgnoredSettings<Spec extends InstallSpec>(olds: Partial<Spec>, given: Spec): Spec {
  const news = withFormerApp(olds, given);
  const kept = news.__helper.ignored
    .filter(isSetting)
    .flatMap((key) => (olds.settings?.[key] === undefined ? [] : [[key, olds.settings[key]]]));
  return { ...news, settings: { ...Object.fromEntries(kept), ...news.settings } };
}

function formerFileWarning(spec: InstallSpec): string[] {
  const keys = fromFormerFile(spec, spec.__helper);
  const [file] = keys.map((key) => spec.origins?.[key]?.replace(/:\d+$/, ""));
  if (file === undefined) return [];
  return [
    `${file} is no longer read for ${spec.app}, so the container keeps its last ${keys.join(", ")}. ` +
      `Rename the file to ${spec.__helper.appFiles?.[0]}.vars.`,
  ];
}

/** Throws what the program found wrong, and gives its warnings. */
export function checkInstall(olds: Partial<InstallSpec>, news: InstallSpec, willInstall: boolean): string[] {
  const { problem, beforeInstall, beforeUpdate = [] } = news.__helper;
  if (problem) throw toError(problem);
  const unresolved = checkOutputsInTexts(olds, news);
  const exists = olds.__helper !== undefined && isSameApp(news, olds);
  if (willInstall && !exists) {
    if (beforeInstall?.problem) throw toError(beforeInstall.problem);
    return [...unresolved, ...(beforeInstall?.warnings ?? [])];
  }
  // A newer pin may drop an app, or start to ask for consent. That must not block a container that exists.
  const gone = `${beforeInstall?.problem?.text} What is installed stays as it is, and \`update\` runs the scripts that it had.`;
  return [
    ...unresolved,
    ...(isAppGone(news) && willInstall ? [gone] : []),
    ...(exists && !same(olds.update, news.update) ? beforeUpdate : []),
    ...formerFileWarning(news),
  ];
}

export interface Checked<Spec> {
  /** What Pulumi is to store and compare. */
  inputs: Spec;
  warnings: string[];
}

const WITHOUT_SYSTEMD = ["alpine", "devuan", "gentoo"];

/** Said when it is new, as Proxmox says it at each start. */
function nestingWarning(olds: Partial<ContainerSpec>, { settings: { nesting, os } }: ContainerSpec): string[] {
  if (nesting !== false || olds.settings?.nesting === false || os === undefined || WITHOUT_SYSTEMD.includes(os))
    return [];
  return [
    "`nesting` is off, and recent systemd needs it: logins may hang, and services or the whole container may not start.",
  ];
}

/** Said when the address is new, since a container that is to stay in its own network needs none. */
function gatewayWarning(
  olds: Partial<ContainerSpec>,
  { settings: { net, gateway }, adopt, networks }: ContainerSpec,
): string[] {
  const isNew = net !== olds.settings?.net || olds.settings?.gateway !== undefined;
  const hasOtherWayOut = Object.values(networks ?? {}).some((other) => other.gateway ?? other.ip === "dhcp");
  if (!isNew || !net?.includes("/") || gateway !== undefined || adopt || hasOtherWayOut) return [];
  return [
    "`net` is a fixed address and `gateway` is not set, so the container reaches only its own network, and not the internet.",
  ];
}

/** `appversion` alone runs nothing, which somebody who has just raised it will not expect. */
function versionWarning(olds: Partial<ContainerSpec>, { app, settings, update }: ContainerSpec): string[] {
  const isRaised =
    olds.app === app &&
    app !== undefined &&
    settings.appversion !== undefined &&
    settings.appversion !== olds.settings?.appversion;
  if (!isRaised || (update !== undefined && !same(update, olds.update))) return [];
  return ["The new `appversion` takes effect at the next update. To run that now, give `update` the same value."];
}

function cmodeWarning({ __helper: { cmode } }: ContainerSpec): string[] {
  if (cmode?.ignored === undefined) return [];
  return [
    `var_cmode is not applied to this container, since the release that made it ignored that line. ` +
      `To apply it, which takes a restart, set \`vars: { cmode: "${cmode.ignored}" }\`.`,
  ];
}

/** A newer pin may drop an add-on. That must not block a container that has it. */
function checkAddons(olds: Partial<ContainerSpec>, { __helper: { beforeAddon = {} } }: ContainerSpec): string[] {
  const had = addonsOf(olds as ContainerSpec).map(({ name }) => name);
  return Object.entries(beforeAddon).flatMap(([name, { problem, warnings }]) => {
    if (had.includes(name)) return problem?.text ?? [];
    if (problem) throw toError(problem);
    return warnings;
  });
}

/** For a container that is new to the stack. Where it may exist already, or no installer is to run, a warning must do. */
export function requireAnswers({ __helper, adopt, restoreFrom, installedByHand }: ContainerSpec): void {
  const unanswered = __helper.beforeInstall?.unanswered;
  if (!unanswered || adopt || restoreFrom !== undefined || installedByHand || __helper.retains) return;
  throw new HelperError(ExitCode.promptDeclined, unanswered.join("\n"), {
    phase: "settings",
    remedy: "The installer would stop there, so no container was made.",
  });
}

export function checkContainer(
  olds: Partial<ContainerSpec>,
  news: ContainerSpec,
  identities: StackIdentities,
): Checked<ContainerSpec> {
  const warnings = checkInstall(olds, news, !news.adopt && !olds.adopt);
  const inputs = settleInputs(olds, news);
  return {
    inputs,
    warnings: [
      ...warnings,
      ...checkAddons(olds, inputs),
      ...gatewayWarning(olds, inputs),
      ...nestingWarning(olds, inputs),
      ...versionWarning(olds, inputs),
      ...cmodeWarning(inputs),
      ...identities.add(inputs),
    ],
  };
}

/** For a replacement that the engine has chosen because the last `up` failed, as `replaceOnChanges: ["*"]` makes it. */
export function requireReplaceAsked({ allowReplace }: ContainerSpec): void {
  if (allowReplace) return;
  throw new HelperError(
    ExitCode.invalidInput,
    "Pulumi wants to replace this container, although the next `up` could finish it.",
    {
      phase: "settings",
      remedy:
        "Take `replaceOnChanges` out of the transform that adds it. To have a new container, set `allowReplace: true`.",
    },
  );
}
