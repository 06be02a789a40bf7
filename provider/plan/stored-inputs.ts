import { ExitCode, HelperError } from "../errors";
import { hostNeeds } from "../install";
import { defined, PROPERTY_FIELDS, valueOf, type ContainerSpec, type InstallSpec } from "../model";
import { CATALOGUE_TAG, hasUnknown, UNKNOWN, type SettingKey } from "../settings";

type Origin = "built-in" | "app" | "default file" | "named";

function originOf({ origins, __helper }: InstallSpec, key: SettingKey): Origin {
  const origin = origins?.[key];
  if (origin === undefined || origin === "app") return origin ?? "built-in";
  return origin.replace(/:\d+$/, "") === __helper.defaultFile ? "default file" : "named";
}

const FIXED: SettingKey[] = ["os", "version", "unprivileged"];
const SIZES: SettingKey[] = ["cpu", "ram", "disk"];

/** A newer package or pin may declare other defaults. A container that exists keeps its system, and never shrinks. */
function keepOldDefaults(olds: ContainerSpec, spec: ContainerSpec): void {
  const settings = spec.settings as Record<string, unknown>;
  const isAppGone = spec.app !== undefined && spec.__helper.app === undefined;
  if (isAppGone) spec.__helper.app = olds.__helper.app;
  for (const [key, stored] of Object.entries(olds.settings) as [SettingKey, unknown][]) {
    const [before, now] = [originOf(olds, key), originOf(spec, key)];
    // Whether a new default can explain the difference. That includes default.vars and the app changing places as
    // the origin, since the larger of the two wins.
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
function dropDefaults(olds: Partial<ContainerSpec>, spec: ContainerSpec): void {
  const { tags } = spec.settings;
  if (spec.__helper.hasAddedTag && Array.isArray(tags) && !olds.settings?.tags?.includes(CATALOGUE_TAG))
    spec.settings.tags = tags.filter((tag) => tag !== CATALOGUE_TAG);
  for (const key of Object.keys(spec.settings) as SettingKey[]) {
    if (originOf(spec, key) === "named" && spec.origins?.[key] !== "stack-config") continue;
    if (key === "githubToken" || key === "verbose") continue;
    delete spec.settings[key];
    delete spec.origins?.[key];
  }
}

function addDefaults(spec: ContainerSpec): void {
  for (const [name, property] of Object.entries(PROPERTY_FIELDS))
    Object.assign(spec, { [name]: valueOf(spec, name) ?? property.default });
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
  if (spec.adopt) dropDefaults(olds, spec);
  else addDefaults(spec);
  if (olds.__helper && olds.app === spec.app && !spec.adopt) keepOldDefaults(olds as ContainerSpec, spec);
  return defined(spec);
}
