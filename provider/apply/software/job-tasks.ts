import { addonTask, basePackagesTask, guestSetupTask, installTasks, proxyEnv, updateTask } from "../../install";
import { patchTask, surveyTask, upgradeCheckTask, upgradeTask, type Job, type Task } from "../../install";
import { scriptsToRun, type AppRequest } from "../../install/upstream";
import { addonsOf, isSecret, stepsOf, updatesApp, type ContainerSpec } from "../../model";
import type { InsideWork, Situation } from "../../plan";
import { readHostFiles } from "../../proxmox";
import { SETTING_KEYS, settingOf, type Settings } from "../../settings";
import type { Container } from "../container/container";

// The tasks for the work that the planner asks for.

/** Upstream's scripts read settings that an adopted container, or another resource's, does not name. */
function wholeSettings({ guest: { config, ctid }, token }: Container, spec: ContainerSpec): Settings {
  const { ostype = "debian", cores, memory, unprivileged } = config.values;
  const actual = {
    os: ostype,
    ram: Number(memory ?? 512),
    unprivileged: unprivileged === "1",
    ...(cores && { cpu: Number(cores) }),
  };
  // Without a password upstream logs root in at the console, and another resource's container may well have one.
  const password = token === undefined ? { pw: "set elsewhere" } : {};
  const builtIn = Object.fromEntries(SETTING_KEYS.map((key) => [key, settingOf(key).default])) as Settings;
  return { ...builtIn, hostname: config.values.hostname ?? "", ...actual, ...password, ...spec.settings, ctid };
}

type Common = Pick<AppRequest, "settings" | "timezone" | "acceptExternalInstaller">;

/** By name. An add-on without an updater has none for "update". */
async function addonTasks(
  action: "install" | "update",
  names: readonly string[],
  spec: ContainerSpec,
  common: Common,
): Promise<Map<string, Task>> {
  const { addonSource } = spec.__helper;
  const tasks = new Map<string, Task>();
  for (const wish of addonsOf(spec).filter(({ name }) => names.includes(name))) {
    const task = addonSource && (await addonTask(action, wish, { ...addonSource, ...common }));
    if (task) tasks.set(wish.name, task);
  }
  return tasks;
}

async function upstreamParts(
  { install, update, addons = [] }: InsideWork,
  { desired: { spec }, memory }: Situation,
  common: Common,
): Promise<Partial<Job>> {
  const { answers = {}, env = {} } = spec;
  const request = (): AppRequest => ({ ...scriptsToRun(spec, memory.scripts), ...common, answers, env });
  const updaters = async (): Promise<Task[]> => [
    ...(updatesApp(spec) ? [await updateTask(request())] : []),
    ...(await addonTasks("update", memory.addons ?? [], spec, common)).values(),
  ];
  const tasks = await addonTasks("install", addons, spec, common);
  return {
    app: install && { ...(await installTasks(request())), ...install },
    update: update && { ...update, tasks: await updaters() },
    addons: tasks.size > 0 ? { prepare: basePackagesTask("base packages for the add-ons"), tasks } : undefined,
  };
}

function systemParts({ survey, patch, upgrade }: InsideWork, env: Job["env"]): Partial<Job> {
  if (survey) return { survey: survey.upgrade ? upgradeCheckTask(survey.upgrade, env) : surveyTask(env) };
  if (upgrade) return { system: { ...upgrade, tasks: upgrade.steps.map((step) => upgradeTask(step, env)) } };
  return { system: patch && { ...patch, tasks: [patchTask(env)] } };
}

export async function jobFor(container: Container, work: InsideWork, situation: Situation): Promise<Job> {
  const { guestKeys, files, steps, install, update, addons, stamps } = work;
  const { spec } = situation.desired;
  const { settings, acceptExternalInstaller = false, __helper: meta } = spec;
  const needsHost =
    install || update || addons || guestKeys.includes("timezone") || guestKeys.includes("inheritHostCa");
  const host = needsHost ? await readHostFiles(container.shell) : { timezone: "", authorities: {} };
  const timezone = settings.timezone === undefined || settings.timezone === "host" ? host.timezone : settings.timezone;
  const env = proxyEnv(settings);
  const common = { settings: wholeSettings(container, spec), timezone, acceptExternalInstaller };
  const toRun = stepsOf(spec).map((step, index) => ({
    ...step,
    isSecret: isSecret(meta, "steps", String(index + 1), "run"),
  }));
  const toWrite = Object.entries(spec.files ?? {}).filter(([path]) => files.includes(path));
  return {
    ...{ recordId: situation.memory.token, env, stamps },
    setup: guestKeys.length > 0 ? guestSetupTask(settings, guestKeys, { ...host, timezone }) : undefined,
    ...systemParts(work, env),
    ...(await upstreamParts(work, situation, common)),
    files: toWrite.map(([path, file]) => ({
      ...file,
      path,
      isSecret: isSecret(meta, "files", path, "content"),
      isHookSecret: isSecret(meta, "files", path, "onChange"),
    })),
    steps: steps ? toRun : undefined,
  };
}
