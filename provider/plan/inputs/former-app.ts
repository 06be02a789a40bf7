// A pin can move under a container that exists. Its app may then be gone from the source, or have another name.
import type { InstallSpec, Meta } from "../../model";
import type { SettingKey } from "../../settings";

type Named = Pick<Partial<InstallSpec>, "app">;

/** Whether the program still means the app that a container has, by that name or a later one. */
export const isSameApp = (desired: InstallSpec, had: Named): boolean =>
  desired.app === had.app || (had.app !== undefined && desired.__helper.formerSlugs?.includes(had.app) === true);

export const isAppGone = ({ app, __helper }: InstallSpec): boolean => app !== undefined && !__helper.location;

/** For a rename that the program cannot see: both slugs led to one script, or to scripts with one installer. */
function wasRenamed(olds: InstallSpec, news: InstallSpec): boolean {
  const [was, is] = [olds.__helper, news.__helper];
  if (olds.app === undefined || news.app === undefined || !was.app || !is.app) return false;
  // `redis` is `alpine-redis` only on Alpine.
  if ([olds.app, news.app].some((slug) => slug.startsWith("alpine-")) && olds.settings.os !== news.settings.os)
    return false;
  return was.app.nsapp === is.app.nsapp || was.formerSlugs?.includes(news.app) === true;
}

const appFileIn = (origin: string | undefined): string | undefined =>
  /(?:^|\/)defaults\/([^/]+)\.vars:\d+$/.exec(origin ?? "")?.[1];

/** The settings that came from an app file which the app, under its new name or without its script, no longer reads. */
export function fromFormerFile({ origins = {} }: Partial<InstallSpec>, { appFiles }: Meta): SettingKey[] {
  const isFormer = (name: string | undefined): boolean => name !== undefined && appFiles?.includes(name) === false;
  return (Object.keys(origins) as SettingKey[]).filter((key) => isFormer(appFileIn(origins[key])));
}

/** Until the new file exists, or a container could lose its address to a rename. */
function keepFormerFile(olds: InstallSpec, spec: InstallSpec): InstallSpec {
  const origins = Object.entries(spec.origins ?? {});
  if (origins.some(([, origin]) => appFileIn(origin) !== undefined)) return spec;
  const outranks = (key: SettingKey): boolean =>
    /^(resource|env|(container|stack)-config)$/.test(spec.origins?.[key] ?? "");
  const keys = fromFormerFile(olds, spec.__helper).filter((key) => !outranks(key));
  if (keys.length === 0) return spec;
  const picked = (from: Partial<Record<SettingKey, unknown>> = {}) =>
    Object.fromEntries(keys.map((key) => [key, from[key]]));
  const secrets = olds.__helper.secrets.filter(
    ([group, key]) => group === "settings" && keys.some((kept) => kept === key),
  );
  return {
    ...spec,
    settings: { ...spec.settings, ...picked(olds.settings) },
    origins: { ...spec.origins, ...picked(olds.origins) },
    __helper: { ...spec.__helper, secrets: [...secrets, ...spec.__helper.secrets] },
  };
}

function lastScripts({ app, source, __helper: was }: InstallSpec, bundled: Meta["lastScripts"]): Meta["lastScripts"] {
  if (was.location && app !== undefined) return { slug: app, location: was.location };
  // After a refresh the inputs know their source only by its label.
  const pin = bundled?.location.scripts;
  const wasBundled = pin && "commit" in pin && source === `${pin.repo}@${pin.commit.slice(0, 8)}`;
  return was.lastScripts ?? (wasBundled ? bundled : undefined);
}

/** The program's inputs, with what the stored ones know of the app and today's source does not. */
export function withFormerApp<Spec extends InstallSpec>(stored: Partial<Spec>, news: Spec): Spec {
  if (!stored.__helper || stored.app === undefined) return news;
  const olds = stored as Spec;
  if (!isSameApp(news, olds) && !wasRenamed(olds, news)) return news;
  const was = olds.__helper;
  const names = new Set([...(news.__helper.formerSlugs ?? []), ...(was.formerSlugs ?? []), stored.app]);
  const formerSlugs = [...names].filter((slug) => slug !== news.app);
  const meta: Meta = {
    ...news.__helper,
    formerSlugs: formerSlugs.length > 0 ? formerSlugs : undefined,
    // A volume that a newer script adds would cover the app's data, and one that it drops holds some.
    volumes: was.volumes,
    ...(isAppGone(news) && {
      app: was.app,
      releaseNames: was.releaseNames,
      lastScripts: lastScripts(olds, news.__helper.lastScripts),
    }),
  };
  return keepFormerFile(olds, { ...news, __helper: meta }) as Spec;
}
