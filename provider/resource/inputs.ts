import { adviceOnInstall, adviceOnUpdate, checkAnswers, openCatalog } from "../catalog";
import type { App, Catalog, Source as ScriptSource } from "../catalog";
import { ExitCode, HelperError } from "../errors";
import {
  CONTAINER_ARGUMENTS,
  defined,
  distinctPaths,
  inputsFrom,
  INSTALL_DIRECTIVES,
  invalidArguments,
} from "../model";
import type { ContainerSpec, InstallSpec, Meta, Problem } from "../model";
import { describeOrigin, SETTING_KEYS, UNKNOWN, type Resolution, type SettingKey, type Vars } from "../settings";
import type { ContainerArguments, InstallArguments } from "./argument-schemas";
import type { StackContext } from "./stack-context";

/** A resource's inputs as plain data, before its secrets are wrapped again. */
export interface Inputs<Spec extends InstallSpec = InstallSpec> {
  spec: Spec;
  sources: Resolution["sources"];
  warnings: string[];
}

export interface InputRequest<Arguments> {
  name: string;
  args: Arguments;
  /** The paths of the secrets among the arguments. */
  secrets: string[][];
  meta: Omit<Meta, "secrets">;
  context: StackContext;
}

// A password that was not wrapped in `pulumi.secret` should not end up in the state either.
const SECRET_NAME =
  /pass(word|wd|phrase)|secret|token|credential|(api|private|access|auth|license|licence)[ _-]?key|(^|_)(pass|pw|key)$/i;

export const problemOf = ({ code, problem, remedy }: HelperError): Problem => defined({ code, text: problem, remedy });

/** The app and its source. An app that the source lacks is a problem only if it is yet to be installed. */
async function lookUp({
  name: resource,
  args,
  context,
}: InputRequest<InstallArguments>): Promise<{ app?: App; catalog?: Catalog; meta: Partial<Meta> }> {
  if (args.app === undefined) return { meta: {} };
  const source = (args.source ?? context.source) as ScriptSource | undefined;
  const catalog = await openCatalog(source, {
    projectDir: context.projectDir,
    githubToken: source && context.githubToken(resource, args),
  });
  let app: App;
  try {
    app = catalog.find(args.app);
  } catch (error) {
    if (!(error instanceof HelperError)) throw error;
    return { catalog, meta: { beforeInstall: { problem: problemOf(error), warnings: [] } } };
  }
  const { name, nsapp, arm64, address } = app;
  const meta = {
    app: { name, nsapp, arm64, address },
    releaseNames: [...new Set([...(app.release?.names ?? []), nsapp])],
    location: catalog.location,
  };
  return { app, catalog, meta };
}

/** What `check` is to say if the app is about to be installed, or updated. */
function forewarn(catalog: Catalog, app: App, args: InstallArguments, appversion: unknown): Partial<Meta> {
  const input = { ...args, appversion };
  const isOpen = (args.answers as unknown) === UNKNOWN;
  const reports = [...(isOpen ? [] : [checkAnswers(catalog, app, args)]), adviceOnInstall(app, input)];
  const text = reports.flatMap(({ problems }) => problems).join("\n");
  const problem = text ? { code: ExitCode.invalidInput, text, remedy: "Nothing was installed." } : undefined;
  return {
    beforeInstall: { problem, warnings: reports.flatMap(({ warnings }) => warnings) },
    beforeUpdate: args.update === undefined ? undefined : adviceOnUpdate(app, input),
  };
}

/** The paths of the secrets among the inputs, which differ from the arguments' where a list became keyed. */
function secretPaths({ args, secrets }: InputRequest<InstallArguments>, settings: readonly SettingKey[]): string[][] {
  const given = secrets
    .filter(([group]) => group !== "vars")
    .map(([group = "", key, ...rest]) => {
      const list = (args as Record<string, unknown>)[group];
      if (key === undefined || !Array.isArray(list)) return key === undefined ? [group] : [group, key, ...rest];
      if (group === "steps") return [group, String(Number(key) + 1), ...rest];
      // One secret file hides no other, unless its very path is the secret.
      const isPartOfFile = group === "files" && rest.length > 0 && rest[0] !== "path";
      return isPartOfFile ? [group, (list[Number(key)] as { path: string }).path, ...rest] : [group];
    });
  const byName = (values: unknown, ...path: string[]): string[][] =>
    (typeof values === "object" ? Object.keys(values ?? {}) : [])
      .filter((name) => SECRET_NAME.test(name))
      .map((name) => [...path, name]);
  const steps = Array.isArray(args.steps) ? args.steps : [];
  const paths = [
    ...settings.map((key) => ["settings", key]),
    ...given,
    ...byName(args.answers, "answers"),
    ...byName(args.env, "env"),
    ...steps.flatMap((step, index) => byName(step.env, "steps", String(index + 1), "env")),
  ];
  return distinctPaths(paths);
}

/** `keep` narrows the settings to those that the resource has a use for. */
export async function installInputs(
  request: InputRequest<InstallArguments>,
  keep: readonly SettingKey[] = SETTING_KEYS,
): Promise<Inputs> {
  const { name, args, secrets, context } = request;
  if (args.update !== undefined && args.app === undefined)
    throw invalidArguments(["update: runs an app's updater, so it needs `app`"]);
  const { app, catalog, meta } = await lookUp(request);
  const vars = (args.vars === UNKNOWN ? Object.fromEntries(SETTING_KEYS.map((key) => [key, UNKNOWN])) : args.vars) as
    Vars | undefined;
  const secretVars = Object.keys(vars ?? {}).filter((key) =>
    secrets.some(([group, inner = key]) => group === "vars" && inner === key),
  );
  const defaults = app ?? (args.app === undefined ? undefined : { slug: args.app, nsapp: args.app, declared: {} });
  const resolution = context.resolve(name, defaults, { ...args, vars }, secretVars);

  const only = <Value>(values: Partial<Record<SettingKey, Value>>): [string, Value][] =>
    keep.flatMap((key) => (values[key] === undefined ? [] : [[key, values[key]]]));
  const origins = only(resolution.sources).flatMap(([key, origin]) =>
    origin.layer === "built-in" ? [] : [[key, describeOrigin(origin)]],
  );
  const spec = {
    app: args.app,
    source: catalog?.label,
    settings: Object.fromEntries(only<unknown>(resolution.settings)),
    origins: origins.length > 0 ? Object.fromEntries(origins) : undefined,
    ...inputsFrom(INSTALL_DIRECTIVES, args),
    __helper: {
      ...request.meta,
      ...meta,
      ...(app && catalog && forewarn(catalog, app, args, resolution.settings.appversion)),
      hasAddedTag: resolution.hasAddedTag,
      defaultFile: Object.values(resolution.sources).find(({ layer }) => layer === "default-file")?.file,
      secrets: secretPaths(
        request,
        resolution.secrets.filter((key) => keep.includes(key)),
      ),
    },
  };
  return {
    spec: spec as InstallSpec,
    sources: Object.fromEntries(only(resolution.sources)),
    warnings: resolution.warnings,
  };
}

export async function containerInputs(request: InputRequest<ContainerArguments>): Promise<Inputs<ContainerSpec>> {
  const args = {
    ...request.args,
    backupTo: request.args.backupTo ?? request.context.backupTo,
    keepOtherTags: request.args.keepOtherTags ?? request.context.keepOtherTags,
  };
  if (args.restoreFrom === "latest" && args.backupTo === undefined)
    throw invalidArguments(['restoreFrom: "latest" looks on the storage of `backupTo`, so it needs that']);
  const inputs = await installInputs(request);
  const { app } = inputs.spec.__helper;
  if (args.healthCheck === true && app && !app.address)
    throw invalidArguments([
      `healthCheck: the script of ${args.app} names no address, so give \`{ port }\` or \`{ run }\``,
    ]);
  return { ...inputs, spec: { ...inputsFrom(CONTAINER_ARGUMENTS, args), ...inputs.spec } };
}
