// What a resource's inputs say of its app: which script that is in today's source, and what to warn of.
import { adviceOnInstall, adviceOnUpdate, appOn, bundledCatalog, checkAnswers, openCatalog } from "../../catalog";
import { possibleFormerSlugs, renameNote, sureToStop } from "../../catalog";
import type { App, Catalog, OpenOptions, Source } from "../../catalog";
import { ExitCode, HelperError } from "../../errors";
import { defined, type Meta, type Problem } from "../../model";
import { ANY_VARIABLE, appFileNames, UNKNOWN, type AppDefaults, type Settings } from "../../settings";
import type { InstallArguments } from "./argument-schemas";

export const problemOf = ({ code, problem, remedy }: HelperError): Problem => defined({ code, text: problem, remedy });

export interface FoundApp {
  catalog: Catalog;
  /** What the settings are resolved with. */
  defaults: AppDefaults;
  /** Waits for the settings, since one script may serve several systems. */
  meta(args: InstallArguments, settings: Settings): Partial<Meta>;
  /** Nothing where the source lacks the app. */
  hasUpdater(settings: Settings): boolean | undefined;
}

/** An app that the source lacks is a problem only if it is yet to be installed. */
export async function findApp(slug: string, source: Source | undefined, options: OpenOptions): Promise<FoundApp> {
  const catalog = await openCatalog(source, options);
  try {
    const app = catalog.find(slug);
    return {
      catalog,
      defaults: app,
      meta: (args, settings) => metaOf(catalog, appOn(app, settings.os), args, settings),
      hasUpdater: ({ os }) => appOn(app, os).hasUpdater,
    };
  } catch (error) {
    if (!(error instanceof HelperError)) throw error;
    const bundled = bundledCatalog();
    const known = bundled.lookUp(slug);
    const defaults = { slug, nsapp: known?.nsapp ?? slug, declared: {}, variables: [ANY_VARIABLE] };
    const meta = {
      appFiles: appFileNames(defaults),
      lastScripts: known && { slug, location: bundled.location },
      beforeInstall: { problem: problemOf(error), warnings: [] },
    };
    return { catalog, defaults, meta: () => meta, hasUpdater: () => undefined };
  }
}

function metaOf(catalog: Catalog, app: App, args: InstallArguments, settings: Settings): Partial<Meta> {
  const { name, nsapp, arm64, address } = app;
  const formerSlugs = possibleFormerSlugs(app, settings.os).filter((slug) => catalog.lookUp(slug)?.slug === app.slug);
  return {
    app: { name, nsapp, arm64, address },
    releaseNames: [...new Set([...(app.release?.names ?? []), nsapp])],
    appFiles: appFileNames(app),
    formerSlugs: formerSlugs.length > 0 ? formerSlugs : undefined,
    volumes: app.volumes,
    location: catalog.location,
    howToMove: catalog.howToMove,
    ...forewarn(catalog, app, args, settings),
  };
}

/** What `check` is to say if the app is about to be installed, or updated. */
function forewarn(catalog: Catalog, app: App, args: InstallArguments, { appversion, os }: Settings): Partial<Meta> {
  const input = { ...args, appversion };
  const isOpen = (args.answers as unknown) === UNKNOWN;
  const reports = [...(isOpen ? [] : [checkAnswers(catalog, app, args)]), adviceOnInstall(app, input)];
  const text = reports.flatMap(({ problems }) => problems).join("\n");
  const problem = text ? { code: ExitCode.invalidInput, text, remedy: "Nothing was installed." } : undefined;
  const renamed = renameNote(app) ?? [];
  const unanswered = os === UNKNOWN ? [] : sureToStop(catalog, app, args);
  return {
    beforeInstall: {
      problem,
      warnings: [renamed, ...reports.map(({ warnings }) => warnings)].flat(),
      ...(unanswered.length > 0 && { unanswered }),
    },
    beforeUpdate: args.update === undefined ? undefined : [renamed, adviceOnUpdate(app, input)].flat(),
  };
}
