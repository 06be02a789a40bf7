// Reading an add-on's script as text.
import { commandsOf } from "../parsing/script-text";
import { homePageIn, vendorHosts } from "../parsing/traits";
import type { Addon } from "./addon";
import { findCautions } from "./cautions";
import { type Dialogue, findDialogue } from "./dialogue";

export interface AddonScript extends Dialogue {
  addon: Addon;
  /** It updates without a question when `type` is `update`. */
  hasUpdateMode: boolean;
}

const ON_NODE = /^\s*(?:require_pve_host|pct|pveam|pvesm|qm)\b/m;

/** The two dialogs that shell/addon-questions.sh answers. */
const isKnownDialog = (call: string, commands: string): boolean =>
  /--(?:msgbox|infobox) |--yesno "This will install /i.test(call) ||
  (call.includes("--menu") && /[( ]Install "Install /.test(commands));

function systemsOf(commands: string): Addon["systems"] {
  if (/^require_debian_like$/m.test(commands)) return ["apt"];
  return /Unsupported OS|\bapk /.test(commands) ? ["apt", "apk"] : undefined;
}

function layoutOf(commands: string): Addon["layout"] {
  if (/\bcore\/[\w-]+\.func/.test(commands)) return "core";
  return /\bmisc\/[\w-]+\.func/.test(commands) ? "misc" : undefined;
}

export function parseAddon(name: string, script: string): AddonScript {
  const commands = commandsOf(script);
  const title = /^APP="([\w .+-]+)"$/m.exec(commands)?.[1] ?? name;
  const dialogue = findDialogue(name, title, script);
  const dialogs: string[] = commands.match(/\bwhiptail +-.*/g) ?? [];
  const hasUpdateMode = /\$\{?type\b[^=\n]*== *"?update\b/.test(commands);
  const hasUpdateItem = dialogs.length > 0 && /\bUpdate "Update /.test(commands);
  const [vendorScripts, cautions] = [vendorHosts(script), findCautions(script)];
  const needsDocker = /\bdocker compose\b/.test(commands) ? "needs" : undefined;
  const hasOtherDialog = dialogs.some((call) => !isKnownDialog(call, commands));
  const addon: Addon = {
    name,
    title,
    homePage: homePageIn(script),
    layout: layoutOf(commands),
    unavailable: ON_NODE.test(commands) ? "runs-on-node" : hasOtherDialog ? "dialog" : undefined,
    systems: systemsOf(commands),
    docker: /^\s*ensure_docker\b/m.test(commands) ? "installs" : needsDocker,
    hasUpdater: hasUpdateMode || dialogue.offersUpdate || hasUpdateItem,
    asksQuestions: dialogue.questions.some(
      (asked) => asked.during === "install" && !asked.consent && !asked.hasDefault,
    ),
    externalInstaller: dialogue.questions.some(({ consent }) => consent),
    ...(vendorScripts.length > 0 && { vendorScripts }),
    ...(cautions.length > 0 && { cautions }),
  };
  return { ...dialogue, addon, hasUpdateMode };
}
