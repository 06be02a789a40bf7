import { type App, appOn, oldPinNote, openScripts, type Scripts } from "../../catalog";
import { consentProblem, strayKeys } from "../../catalog/apps/answers";
import { headerPath, installerPath } from "../../catalog/apps/app";
import { closingWords } from "../../catalog/parsing/closing-words";
import { HelperError } from "../../errors";
import type { Settings } from "../../settings";
import type { Task } from "../tasks/task";
import { type Action, requireAssumptions } from "./assumptions";
import { scriptEnvironment } from "./environment";
import { libraryEntry } from "./library";
import { answersFile, filesRunBy, finishingScript, pinnedFiles, shell } from "./payload";
import type { AppRequest } from "./request";
import { watchedPath } from "./watched-updater";

const DECLINED_EXTERNAL_INSTALLER = 10;
const PREPARE_SECONDS = 30 * 60;
// Some apps are compiled from source, on small machines.
export const SCRIPT_SECONDS = 4 * 60 * 60;

export const basePackagesTask = (title: string): Task => ({
  title,
  script: shell("prepare"),
  env: {},
  timeoutSeconds: PREPARE_SECONDS,
});

/** `prepare` is safe to run twice. `install` is not: it expects a container that has not seen it. */
export async function installTasks(request: AppRequest): Promise<{ prepare: Task; install: Task }> {
  return {
    prepare: basePackagesTask(`base packages for ${request.slug}`),
    install: await scriptTask("install", request),
  };
}

export function updateTask(request: AppRequest): Promise<Task> {
  return scriptTask("update", request);
}

/** The app's scripts, downloaded and found fit to run. Nothing is changed, so this comes before any harm. */
export async function openApp(
  action: Action,
  {
    slug,
    location,
    settings,
    env,
  }: Pick<AppRequest, "slug" | "location"> & { settings: Partial<Settings>; env?: AppRequest["env"] },
): Promise<{ scripts: Scripts; app: App }> {
  const scripts = await openScripts(location, { githubToken: settings.githubToken });
  const app = appOn(scripts.catalog.find(slug), settings.os);
  await requireAssumptions(scripts, app, { action, hasAppversion: settings.appversion !== undefined, env });
  return { scripts, app };
}

export function requireConsent(name: string, request: Pick<AppRequest, "acceptExternalInstaller">): void {
  if (request.acceptExternalInstaller) return;
  throw new HelperError(DECLINED_EXTERNAL_INSTALLER, consentProblem(name), {
    phase: "install",
    remedy: `To find its script and read it first: npx helper-container show ${name}`,
  });
}

async function scriptTask(action: Action, request: AppRequest): Promise<Task> {
  const { scripts, app } = await openApp(action, request);
  if (action === "install" && app.externalInstaller) requireConsent(app.slug, request);

  const alpine = request.settings.os === "alpine" && (await scripts.library(app)).read("misc/alpine-install.func");
  const finishing = action === "install" && finishingScript(scripts, app);
  const path = action === "install" ? installerPath(app.nsapp) : headerPath(app.slug);
  const closing = closingWords(scripts.tree.read(headerPath(app.slug)) ?? "", app.name);
  const questions = scripts.catalog.questions(app);
  return {
    title: `${action === "install" ? "installer" : "updater"} of ${app.slug}`,
    script: shell("run") + shell("run-app"),
    env: {
      ...scriptEnvironment(app, request),
      HELPER_ACTION: action,
      HELPER_UPDATER: headerPath(app.slug),
      HELPER_WATCHED_UPDATER: watchedPath(app.slug),
      HELPER_PIN_NOTE: oldPinNote(request.location, request.howToMove) ?? "",
      HELPER_INSTALLER: installerPath(app.nsapp),
      HELPER_RELEASE_REPO: app.release?.repo ?? "",
      HELPER_RELEASE_NAMES: app.release?.names.join(" ") ?? "",
      HELPER_RELEASE_UPDATABLE: app.release?.updatable ? "yes" : "no",
      HELPER_SCRIPT_FILES: filesRunBy(scripts.tree.read(path) ?? "").join(" "),
      HELPER_STRAY_ANSWERS: strayKeys(questions, Object.keys(request.answers)).length > 0 ? "yes" : "no",
      HELPER_LIBRARY: alpine && app.layout === "misc" ? "misc/alpine-install.func" : libraryEntry(app),
    },
    files: {
      ...(await pinnedFiles(scripts, app)),
      "answers.sh": answersFile(app, request),
      "closing-words": closing.join("\n").replaceAll("<ctid>", String(request.settings.ctid ?? "<ctid>")),
      ...(finishing && { "finish.sh": finishing, "node-stand-in.sh": shell("node-stand-in") }),
    },
    timeoutSeconds: SCRIPT_SECONDS,
  };
}
