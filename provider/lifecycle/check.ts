import { ExitCode, HelperError } from "../errors";
import { hostNeeds } from "../install";
import { hasUnknown, UNKNOWN, type SettingKey } from "../settings";
import { defined } from "./fields";
import type { ContainerSpec, InstallSpec, Problem } from "./spec";

const toError = ({ code, text, remedy }: Problem): HelperError =>
  new HelperError(code, text, { phase: "settings", remedy });

/** Throws what the program found wrong, and gives its warnings. */
export function checkInstall(olds: Partial<InstallSpec>, news: InstallSpec, willInstall: boolean): string[] {
  const { problem, beforeInstall } = news.__helper;
  if (problem) throw toError(problem);
  const isNew = willInstall && (olds.__helper === undefined || olds.app !== news.app);
  if (!beforeInstall?.problem) return isNew ? (beforeInstall?.warnings ?? []) : [];
  if (isNew) throw toError(beforeInstall.problem);
  // A newer pin may drop an app, or start to ask for consent. That must not block a container that exists.
  return news.__helper.app || !willInstall ? [] : [`${beforeInstall.problem.text} What is installed stays as it is.`];
}

type Origin = "built-in" | "app" | "default file" | "named";

function originOf({ origins, __helper }: InstallSpec, key: SettingKey): Origin {
  const origin = origins?.[key];
  if (origin === undefined || origin === "app") return origin ?? "built-in";
  return origin.replace(/:\d+$/, "") === __helper.defaultFile ? "default file" : "named";
}

const FIXED: SettingKey[] = ["os", "version", "unprivileged"];
const SIZES: SettingKey[] = ["cpu", "ram", "disk"];

/** A newer package or pin may declare other defaults. They are for new containers. */
function keepOldDefaults(olds: ContainerSpec, spec: ContainerSpec): void {
  const settings = spec.settings as Record<string, unknown>;
  const isAppGone = spec.app !== undefined && spec.__helper.app === undefined;
  if (isAppGone) spec.__helper.app = olds.__helper.app;
  for (const [key, stored] of Object.entries(olds.settings) as [SettingKey, unknown][]) {
    const [before, now] = [originOf(olds, key), originOf(spec, key)];
    // Between default.vars and the app, a newer app may have tipped the scales either way.
    const isDefaultsDoing = FIXED.includes(key)
      ? before !== "named" && now !== "named" && (now !== "default file" || before === "app")
      : before === "app"
        ? now !== "named"
        : before === "built-in" && (now === "app" || now === "built-in");
    const old = olds.__helper.beforeDrift?.[key] ?? stored;
    const keeps = SIZES.includes(key) ? Number(old) > Number(settings[key]) : FIXED.includes(key) || isAppGone;
    if (!isDefaultsDoing || !keeps || hasUnknown(settings[key]) || old === settings[key]) continue;
    settings[key] = old;
    spec.origins = { ...spec.origins, [key]: olds.origins?.[key] };
  }
}

/** An adopted container is not made to fit a default: only what is named for it is managed. */
function dropDefaults(spec: ContainerSpec): void {
  for (const key of Object.keys(spec.settings) as SettingKey[]) {
    if (originOf(spec, key) === "named" && spec.origins?.[key] !== "stack-config") continue;
    if (key === "githubToken" || key === "verbose") continue;
    delete spec.settings[key];
    delete spec.origins?.[key];
  }
}

function addDefaults(spec: ContainerSpec): void {
  spec.started ??= true;
  spec.onBoot ??= true;
  const { mounts = [] } = spec.app === undefined ? {} : hostNeeds(spec.app);
  if (mounts.length === 0 || (spec.mounts as unknown) === UNKNOWN) return;
  spec.mounts = {
    ...Object.fromEntries(mounts.map(({ path, size, backup }) => [path, { size, backup }])),
    ...spec.mounts,
  };
}

/** The inputs to store: the program's, with what must stay as it was. */
export function settleInputs(olds: Partial<ContainerSpec>, news: ContainerSpec): ContainerSpec {
  const spec = defined(news);
  if (news.adopt) spec.__helper.adopting = true;
  if (news.adopt && !olds.__helper && news.settings.ctid === undefined) {
    throw new HelperError(ExitCode.invalidInput, "`adopt` needs the container's ID.", {
      phase: "settings",
      remedy: "Set `vars: { ctid }`.",
    });
  }
  // A container that we made stays fully managed, and an adopted one adopted, whatever `adopt` says later.
  spec.adopt = olds.__helper ? olds.adopt : news.adopt || undefined;
  if (spec.adopt) dropDefaults(spec);
  else addDefaults(spec);
  if (olds.__helper && olds.app === spec.app && !spec.adopt) keepOldDefaults(olds as ContainerSpec, spec);
  return defined(spec);
}
