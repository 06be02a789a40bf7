import type { Source as ScriptSource } from "../catalog";
import { CONTAINER_ARGUMENTS, distinctPaths, inputsFrom, INSTALL_DIRECTIVES, invalidArguments } from "../model";
import type { ContainerSpec, InstallSpec, Meta } from "../model";
import {
  describeOrigin,
  isSecretVariable,
  namesSecret,
  SETTING_KEYS,
  UNKNOWN,
  type Resolution,
  type SettingKey,
  type Vars,
} from "../settings";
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

export { problemOf } from "./app-inputs";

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
  // A password that was not wrapped in `pulumi.secret` should not end up in the state either.
  const byName = (values: unknown, ...path: string[]): string[][] =>
    (typeof values === "object" ? Object.keys(values ?? {}) : []).filter(namesSecret).map((name) => [...path, name]);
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

/** The app's own variables join `env`, where the program's own entries win. */
function withAppVars(args: InstallArguments, { appVars = {} }: Resolution) {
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
  request: InputRequest<InstallArguments>,
  keep: readonly SettingKey[] = SETTING_KEYS,
): Promise<Inputs> {
  const { name, args, secrets, context } = request;
  if (args.update !== undefined && args.app === undefined)
    throw invalidArguments(["update: runs an app's updater, so it needs `app`"]);
  const source = (args.source ?? context.source) as ScriptSource | undefined;
  const found = args.app === undefined ? undefined : await findApp(args.app, source, context.openOptions(name, args));
  const vars = (args.vars === UNKNOWN ? Object.fromEntries(SETTING_KEYS.map((key) => [key, UNKNOWN])) : args.vars) as
    Vars | undefined;
  const secretVars = Object.keys(vars ?? {}).filter((key) =>
    secrets.some(([group, inner = key]) => group === "vars" && inner === key),
  );
  const resolution = context.resolve(name, found?.defaults, { ...args, vars }, secretVars);
  const { complete, added, hidden } = withAppVars(args, resolution);

  const only = <Value>(values: Partial<Record<SettingKey, Value>>): [string, Value][] =>
    keep.flatMap((key) => (values[key] === undefined ? [] : [[key, values[key]]]));
  const origins = only(resolution.sources).flatMap(([key, origin]) =>
    origin.layer === "built-in" ? [] : [[key, describeOrigin(origin)]],
  );
  const spec = {
    app: args.app,
    source: found?.catalog.label,
    settings: Object.fromEntries(only<unknown>(resolution.settings)),
    origins: origins.length > 0 ? Object.fromEntries(origins) : undefined,
    ...inputsFrom(INSTALL_DIRECTIVES, complete),
    __helper: {
      ...request.meta,
      ...found?.meta(complete, resolution.settings),
      appVars: added.length > 0 ? added : undefined,
      hasAddedTag: resolution.hasAddedTag,
      defaultFile: Object.values(resolution.sources).find(({ layer }) => layer === "default-file")?.file,
      secrets: secretPaths(
        { ...request, args: complete, secrets: [...secrets, ...hidden] },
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
  const inputs = await installInputs(request);
  const { app } = inputs.spec.__helper;
  if (args.backupTo !== request.args.backupTo) inputs.spec.__helper.isBackupToShared = true;
  if (args.healthCheck === true && app && !app.address)
    throw invalidArguments([
      `healthCheck: the script of ${args.app} names no address, so give \`{ port }\` or \`{ run }\``,
    ]);
  return { ...inputs, spec: { ...inputsFrom(CONTAINER_ARGUMENTS, args), ...inputs.spec } };
}
