import { openScripts } from "../../catalog";
import { consentProblem, strayKeys } from "../../catalog/apps/answers";
import { headerPath, installerPath } from "../../catalog/apps/app";
import { closingWords } from "../../catalog/parsing/closing-words";
import { HelperError } from "../../errors";
import type { Task } from "../task";
import { scriptEnvironment } from "./environment";
import { answersFile, filesRunBy, finishingScript, pinnedFiles, shell } from "./payload";
import type { AppRequest } from "./request";

const DECLINED_EXTERNAL_INSTALLER = 10;
const PREPARE_SECONDS = 30 * 60;
// Some apps are compiled from source, on small machines.
const SCRIPT_SECONDS = 4 * 60 * 60;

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

async function scriptTask(action: "install" | "update", request: AppRequest): Promise<Task> {
  const scripts = await openScripts(request.location, { githubToken: request.settings.githubToken });
  const app = scripts.catalog.find(request.slug);
  if (action === "install" && app.externalInstaller && !request.acceptExternalInstaller) {
    throw new HelperError(DECLINED_EXTERNAL_INSTALLER, consentProblem(app.slug), {
      phase: "install",
      remedy: `To find its script and read it first: npx helper-container show ${app.slug}`,
    });
  }

  const alpine = request.settings.os === "alpine" && (await scripts.library(app)).read("misc/alpine-install.func");
  const finishing = action === "install" && finishingScript(scripts, app);
  const path = action === "install" ? installerPath(app.nsapp) : headerPath(app.slug);
  const closing = closingWords(scripts.tree.read(headerPath(app.slug)) ?? "", app.name);
  const questions = scripts.catalog.questions(app);
  return {
    title: `${action === "install" ? "installer" : "updater"} of ${app.slug}`,
    script: shell("run"),
    env: {
      ...scriptEnvironment(app, request),
      HELPER_ACTION: action,
      HELPER_UPDATER: headerPath(app.slug),
      HELPER_INSTALLER: installerPath(app.nsapp),
      HELPER_RELEASE_REPO: app.release?.repo ?? "",
      HELPER_RELEASE_NAMES: app.release?.names.join(" ") ?? "",
      HELPER_RELEASE_UPDATABLE: app.release?.updatable ? "yes" : "no",
      HELPER_SCRIPT_FILES: filesRunBy(scripts.tree.read(path) ?? "").join(" "),
      HELPER_STRAY_ANSWERS: strayKeys(questions, Object.keys(request.answers)).length > 0 ? "yes" : "no",
      HELPER_LIBRARY: app.layout === "core" ? "lxc/install.func" : `misc/${alpine ? "alpine-" : ""}install.func`,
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
