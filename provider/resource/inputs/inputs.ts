import { openCatalog, type Source as ScriptSource } from "../../catalog";
import {
  canBePatched,
  CONTAINER_ARGUMENTS,
  distinctPaths,
  inputsFrom,
  INSTALL_DIRECTIVES,
  invalidArguments,
} from "../../model";
import type { ContainerSpec, InstallSpec, Meta } from "../../model";
import {
  describeOrigin,
  isSecretVariable,
  namesSecret,
  SETTING_KEYS,
  UNKNOWN,
  type Resolution,
  type SettingKey,
  type Vars,
} from "../../settings";
import { findAddons } from "./addon-inputs";
import { findApp } from "./app-inputs";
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

type SoftwareArguments = InstallArguments & Partial<Pick<ContainerArguments, "addons" | "started">>;

export { problemOf } from "./app-inputs";

/** The paths of the secrets among the inputs, which differ from the arguments' where a list became keyed. */
function secretPaths({ args, secrets }: InputRequest<SoftwareArguments>, settings: readonly SettingKey[]): string[][] {
  const given = secrets
    .filter(([group]) => group !== "vars")
    .map(([group = "", key, ...rest]) => {
      const list = (args as Record<string, unknown>)[group];
      if (key === undefined || !Array.isArray(list)) return key === undefined ? [group] : [group, key, ...rest];
      if (group === "steps" || group === "addons") return [group, String(Number(key) + 1), ...rest];
      // One secret file hides no other, unless its very path is the secret.
      const isPartOfFile = group === "files" && rest.length > 0 && rest[0] !== "path";
      return isPartOfFile ? [group, (list[Number(key)] as { path: string }).path, ...rest] : [group];
    });
  // A password that was not wrapped in `pulumi.secret` should not end up in the state either.
  const byName = (values: unknown, ...path: string[]): string[][] =>
    (typeof values === "object" ? Object.keys(values ?? {}) : []).filter(namesSecret).map((name) => [...path, name]);
  const steps = Array.isArray(args.steps) ? args.steps : [];
  const addons = Array.isArray(args.addons) ? args.addons : [];
  const paths = [
    ...settings.map((key) => ["settings", key]),
    ...given,
    ...byName(args.answers, "answers"),
    ...byName(args.env, "env"),
    ...steps.flatMap((step, index) => byName(step.env, "steps", String(index + 1), "env")),
    ...addons.flatMap((addon, index) =>
      (["answers", "env"] as const).flatMap((part) => byName(addon[part], "addons", String(index + 1), part)),
    ),
  ];
  return distinctPaths(paths);
}

/** The app's own variables join `env`, where the program's own entries win. */
function withAppVars(args: SoftwareArguments, { appVars = {} }: Resolution) {
  const isOpen = (args.env as unknown) === UNKNOWN;
  const entries = Object.entries(appVars).filter(([name]) => !isOpen && args.env?.[name] === undefined);
  const env = { ...args.env, ...Object.fromEntries(entries.map(([name, { value }]) => [name, value])) };
  return {
    complete: entries.length > 0 ? { ...args, env } : args,
    added: entries.map(([name]) => name),
    hidden: entries.filter(([name, { value }]) => isSecretVariable(name, value)).map(([name]) => ["env", name]),
  };
}

/** The SDK sends only the properties that it is given, and an app's file may add to `env`. */
export const withEnv = <Args extends { app?: unknown }>(args: Args): Args =>
  args.app === undefined ? args : { env: undefined, ...args };

/** `keep` narrows the settings to those that the resource has a use for. */
export async function installInputs(
  request: InputRequest<SoftwareArguments>,
  keep: readonly SettingKey[] = SETTING_KEYS,
): Promise<Inputs> {
  const { name, args, secrets, context } = request;
  const wishes = args.addons ?? [];
  if (args.update !== undefined && args.app === undefined && wishes.length === 0)
    throw invalidArguments(["update: runs the updater of an app or an add-on, so it needs `app` or `addons`"]);
  const source = (args.source ?? context.source) as ScriptSource | undefined;
  const found = args.app === undefined ? undefined : await findApp(args.app, source, context.openOptions(name, args));
  const vars = (args.vars === UNKNOWN ? Object.fromEntries(SETTING_KEYS.map((key) => [key, UNKNOWN])) : args.vars) as
    Vars | undefined;
  const secretVars = Object.keys(vars ?? {}).filter((key) =>
    secrets.some(([group, inner = key]) => group === "vars" && inner === key),
  );
  const ofLayers = context.resolve(name, found?.defaults, { ...args, vars }, secretVars);
  const catalog =
    found?.catalog ?? (wishes.length > 0 ? await openCatalog(source, context.openOptions(name, args)) : undefined);
  const addons = catalog && wishes.length > 0 ? findAddons(catalog, wishes, args, ofLayers) : undefined;
  const resolution = addons?.resolution ?? ofLayers;
  const appHasUpdater = found?.hasUpdater(resolution.settings);
  const takesShared = args.update === undefined && args.started !== false && (appHasUpdater || addons?.hasUpdater);
  const update = takesShared ? context.update : args.update;
  const updatesOnlyAddons = (appHasUpdater === false && addons?.hasUpdater) || undefined;
  const { complete, added, hidden } = withAppVars({ ...args, update }, resolution);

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
    ...inputsFrom(INSTALL_DIRECTIVES, complete),
    __helper: {
      ...request.meta,
      ...found?.meta(updatesOnlyAddons ? { ...complete, update: undefined } : complete, resolution.settings),
      ...addons?.meta,
      updatesOnlyAddons,
      isUpdateShared: update !== args.update || undefined,
      appVars: added.length > 0 ? added : undefined,
      hasAddedTag: resolution.hasAddedTag,
      defaultFile: Object.values(resolution.sources).find(({ layer }) => layer === "default-file")?.file,
      secrets: secretPaths(
        { ...request, args: complete, secrets: [...secrets, ...hidden, ...(addons?.secrets ?? [])] },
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
    backupSchedule: request.args.backupSchedule ?? request.context.backupSchedule,
    keepOtherTags: request.args.keepOtherTags ?? request.context.keepOtherTags,
  };
  if (args.restoreFrom === "latest" && args.backupTo === undefined)
    throw invalidArguments(['restoreFrom: "latest" looks on the storage of `backupTo`, so it needs that']);
  if (args.backupSchedule && args.backupTo === undefined)
    throw invalidArguments([
      "backupSchedule: the job writes to the storage of `backupTo`, so it needs that. Set it, or `backupSchedule: false`",
    ]);
  const inputs = await installInputs(request);
  const { app } = inputs.spec.__helper;
  if (args.backupTo !== request.args.backupTo) inputs.spec.__helper.isBackupToShared = true;
  if (args.healthCheck === true && app && !app.address)
    throw invalidArguments([
      `healthCheck: the script of ${args.app} names no address, so give \`{ port }\` or \`{ run }\``,
    ]);
  const { os } = inputs.spec.settings;
  if (args.patch !== undefined && args.patch !== false && !canBePatched(os))
    throw invalidArguments([`patch: works with apt and apk, and ${os} has neither. Upgrade its packages in a step`]);
  const shared = args.started !== false && canBePatched(os) ? request.context.patch : undefined;
  const patch = args.patch === false ? undefined : (args.patch ?? shared);
  if (patch !== undefined && args.patch === undefined) inputs.spec.__helper.isPatchShared = true;
  return { ...inputs, spec: { ...inputsFrom(CONTAINER_ARGUMENTS, { ...args, patch }), ...inputs.spec } };
}
