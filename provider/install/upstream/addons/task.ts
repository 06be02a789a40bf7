import { type AddonWish, oldPinNote, openScripts, type Scripts } from "../../../catalog";
import { addonPath } from "../../../catalog/addons/addon";
import { describeCautions } from "../../../catalog/addons/cautions";
import { findAddon } from "../../../catalog/addons/find";
import { ownAddon } from "../../../catalog/addons/own";
import { quirksOf } from "../../../catalog/addons/quirks";
import { type AddonScript, parseAddon } from "../../../catalog/addons/script";
import { strayKeys } from "../../../catalog/apps/answers";
import { quote } from "../../../ssh/quote";
import type { Task } from "../../tasks/task";
import type { Action } from "../assumptions";
import { unattendedEnvironment } from "../environment";
import { adaptedLibrary, answersFile, filesRunBy, HOME, shell, shellFiles } from "../payload";
import type { AppRequest } from "../request";
import { requireConsent, SCRIPT_SECONDS } from "../tasks";
import { vpnTask } from "./vpn";

export type AddonRequest = Pick<
  AppRequest,
  "location" | "howToMove" | "settings" | "timezone" | "acceptExternalInstaller"
>;

/**
 * Nothing for the update of one that has no updater. An install is safe to run again: it accepts what is installed,
 * and starts anew what an earlier one of ours left unfinished.
 */
export async function addonTask(action: Action, wish: AddonWish, request: AddonRequest): Promise<Task | undefined> {
  const { name, answers = {}, env = {} } = wish;
  const own = ownAddon(name)?.own;
  if (own) return action === "install" ? vpnTask(name, own, env) : undefined;

  const scripts = await openScripts(request.location, { githubToken: request.settings.githubToken });
  const addon = findAddon(scripts.catalog, name);
  if (action === "update" && !addon.hasUpdater) return undefined;
  if (action === "install" && addon.externalInstaller) requireConsent(name, request);

  const text = scripts.tree.read(addonPath(name)) ?? "";
  const script = parseAddon(name, text);
  const hasUpdateMode = script.hasUpdateMode && !quirksOf(name).updatesByMenu;
  // A copy of its own, since the app and other add-ons may have come from an earlier pin.
  const copy = `${HOME}/addons/${name}`;
  return {
    title: `${action === "install" ? "installer" : "updater"} of the add-on ${name}`,
    script: shell("run") + shell("run-addon"),
    env: {
      ...unattendedEnvironment({ ...request, env }),
      HELPER_ACTION: action,
      HELPER_COPY: copy,
      HELPER_ADDON: name,
      HELPER_ADDON_TYPE: action === "update" && hasUpdateMode ? "update" : "",
      HELPER_PIN_NOTE: oldPinNote(request.location, request.howToMove) ?? "",
      HELPER_SCRIPT_FILES: filesRunBy(text).join(" "),
      HELPER_STRAY_ANSWERS: strayKeys(script.questions, Object.keys(answers)).length > 0 ? "yes" : "no",
    },
    files: {
      ...shellFiles(["addon", "addon-questions"]),
      ...(await libraryOf(scripts, script, copy)),
      [`${copy}/${addonPath(name)}`]: text,
      [`${copy}/tools/addon/${name}.watched`]: watchedAddon(text, script),
      "answers.sh": answersFile({ externalInstaller: false }, { ...request, answers }),
      "addon-facts.sh": factsFile(script),
      "closing-words": describeCautions(addon).join("\n"),
    },
    timeoutSeconds: SCRIPT_SECONDS,
  };
}

async function libraryOf(scripts: Scripts, { addon }: AddonScript, copy: string): Promise<Record<string, string>> {
  return addon.layout
    ? adaptedLibrary(scripts, { slug: addon.name, layout: addon.layout, path: addonPath(addon.name) }, copy)
    : {};
}

/** The script, with its test for an installation going through shell/addon.sh. Line numbers stay. */
function watchedAddon(text: string, { installedTest }: AddonScript): string {
  if (!installedTest) return text;
  const watched = `if helper_is_installed ${quote(installedTest.condition)}; then`;
  return text
    .split("\n")
    .map((line, index) => (index + 1 === installedTest.line ? watched : line))
    .join("\n");
}

function factsFile({ addon, ownAnswers }: AddonScript): string {
  const answers = ownAnswers.map(({ line, variable, answer }) => `[${quote(`${line} ${variable}`)}]=${quote(answer)}`);
  const signs = (quirksOf(addon.name).installedAt ?? []).map((path) => `[[ -e ${quote(path)} ]]`);
  return `declare -gA helper_own_answers=(${answers.join(" ")})\nhelper_installed_sign=${quote(signs.join(" || "))}\n`;
}
