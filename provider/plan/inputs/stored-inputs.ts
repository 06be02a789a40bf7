import { ExitCode, HelperError } from "../../errors";
import { hostNeeds } from "../../install";
import {
  defined,
  isHigher,
  isSecret,
  upgradeObstacle,
  PROPERTY_FIELDS,
  same,
  valueOf,
  type ContainerSpec,
  type InstallSpec,
} from "../../model";
import { CATALOGUE_TAG, hasUnknown, UNKNOWN, type SettingKey } from "../../settings";
import { isAppGone, isSameApp, withFormerApp } from "./former-app";

type Origin = "built-in" | "app" | "default file" | "named";

function originOf({ origins, __helper }: InstallSpec, key: SettingKey): Origin {
  const origin = origins?.[key];
  if (origin === undefined || origin === "app") return origin ?? "built-in";
  return origin.replace(/:\d+$/, "") === __helper.defaultFile ? "default file" : "named";
}

const FIXED: SettingKey[] = ["os", "version", "unprivileged"];
const SIZES: SettingKey[] = ["cpu", "ram", "disk"];
const FEATURES: SettingKey[] = ["nesting", "keyctl", "mknod", "fuse", "tun", "gpu"];

/** What a container may keep from an earlier pin. A refresh notes their values, so that drift is not kept instead. */
export const KEPT_SETTINGS: SettingKey[] = [...SIZES, ...FEATURES, "mountFs", "tags"];

const joined = (old: unknown, now: unknown): string[] =>
  [...new Set([old, now].flat().filter((item) => item !== undefined))] as string[];

/** What a setting is to be, where only a default has changed from `old` to `now`. */
function settled(key: SettingKey, old: unknown, now: unknown, origin: Origin, isGone: boolean): unknown {
  // Without its script an app declares nothing, which is no reason for a change. default.vars may still give it more.
  if (FIXED.includes(key) || (isGone && origin !== "default file")) return old;
  if (SIZES.includes(key)) return Math.max(Number(old), Number(now));
  if (FEATURES.includes(key)) return old === true || now;
  if (key === "mountFs") return joined(old, now);
  return isGone && key === "tags" ? joined(old, now).sort() : now;
}

/** With consent, a container goes on to the release that its script now asks for. */
function followsRelease({ settings: was }: ContainerSpec, spec: ContainerSpec): boolean {
  const { os, version = "" } = spec.settings;
  const isReachable = isHigher(version, was.version ?? version) && !upgradeObstacle(os, was.version, version);
  return spec.allowOsUpgrade === true && os === was.os && isReachable && !isAppGone(spec);
}

/** A newer package or pin may declare other defaults. A container that exists keeps its system, sizes and features. */
function keepOldDefaults(olds: ContainerSpec, spec: ContainerSpec): void {
  const settings = spec.settings as Record<string, unknown>;
  const isGone = isAppGone(spec);
  for (const [key, stored] of Object.entries({ ...olds.settings, ...olds.__helper.beforeDrift }) as [
    SettingKey,
    unknown,
  ][]) {
    const [before, now] = [originOf(olds, key), originOf(spec, key)];
    // These may hold the app's part of a value that default.vars has the last word on.
    const hasAppsPart =
      (key === "mountFs" && olds.source !== spec.source) ||
      (isGone && (key === "tags" || key === "mountFs" || (SIZES.includes(key) && now === "built-in")));
    // Whether a new default can explain the difference. That includes default.vars and the app changing places as
    // the origin, since the larger of the two wins.
    const isDefaultsDoing = FIXED.includes(key)
      ? before !== "named" && now !== "named" && (now !== "default file" || before === "app")
      : before === "app" || (before === "default file" && hasAppsPart)
        ? now !== "named"
        : before === "built-in" && (now === "app" || (now === "built-in" && SIZES.includes(key)));
    if (!isDefaultsDoing || hasUnknown(settings[key]) || (key === "version" && followsRelease(olds, spec))) continue;
    const value = settled(key, stored, settings[key], now, isGone);
    if (same(value, settings[key])) continue;
    settings[key] = value;
    const origin = before === "default file" && hasAppsPart ? "app" : olds.origins?.[key];
    spec.origins = { ...spec.origins, [key]: origin };
  }
}

/** Earlier releases ignored `var_cmode`. A line that one of them has seen must not restart its container now. */
function holdBackCmode({ __helper: was }: Partial<ContainerSpec>, spec: ContainerSpec): void {
  const { cmode } = spec.settings;
  const couldBeIgnored = cmode !== undefined && /^env$|:\d+$/.test(spec.origins?.cmode ?? "");
  const isHeld = couldBeIgnored && was !== undefined && (was.cmode === undefined || was.cmode.ignored === cmode);
  spec.__helper.cmode = isHeld ? { ignored: cmode } : {};
  if (isHeld) dropSetting(spec, "cmode");
}

/** The setting `cmode` is carried out as the option of that name, which wins where a program has both. */
function passCmodeOn(spec: ContainerSpec): void {
  const { cmode } = spec.settings;
  if (cmode === undefined || (spec.options as unknown) === UNKNOWN) return;
  if (spec.options?.cmode !== undefined) return dropSetting(spec, "cmode");
  spec.options = { ...spec.options, cmode };
  if (isSecret(spec.__helper, "settings", "cmode")) spec.__helper.secrets.push(["options", "cmode"]);
}

function dropSetting(spec: ContainerSpec, key: SettingKey): void {
  delete spec.settings[key];
  delete spec.origins?.[key];
}

/** An adopted container is not made to fit a default: only what is named for it is managed. */
function dropDefaults(olds: Partial<ContainerSpec>, spec: ContainerSpec): void {
  const { tags } = spec.settings;
  if (spec.__helper.hasAddedTag && Array.isArray(tags) && !olds.settings?.tags?.includes(CATALOGUE_TAG))
    spec.settings.tags = tags.filter((tag) => tag !== CATALOGUE_TAG);
  for (const key of Object.keys(spec.settings) as SettingKey[]) {
    if (originOf(spec, key) === "named" && spec.origins?.[key] !== "stack-config") continue;
    if (key === "githubToken" || key === "verbose" || spec.__helper.addonNeeds?.includes(key)) continue;
    dropSetting(spec, key);
  }
}

function addDefaults(spec: ContainerSpec): void {
  for (const [name, property] of Object.entries(PROPERTY_FIELDS))
    Object.assign(spec, { [name]: valueOf(spec, name) ?? property.default });
  const { mounts = [] } = spec.app === undefined ? {} : hostNeeds(spec.app, spec.__helper.volumes);
  if (mounts.length === 0 || (spec.mounts as unknown) === UNKNOWN) return;
  spec.mounts = {
    ...Object.fromEntries(mounts.map(({ path, size, backup }) => [path, { size, backup }])),
    ...spec.mounts,
  };
}

/** The inputs to store: the program's, with what must stay as it was. */
export function settleInputs(olds: Partial<ContainerSpec>, news: ContainerSpec): ContainerSpec {
  const spec = defined(withFormerApp(olds, news));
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
  if (olds.__helper && isSameApp(spec, olds) && !spec.adopt) keepOldDefaults(olds as ContainerSpec, spec);
  holdBackCmode(olds, spec);
  passCmodeOn(spec);
  return defined(spec);
}
