import { closingWords, isManualStep } from "./closing-words";
import { commandsOf, updaterPart } from "./script-text";

/** What somebody should know of an app before installing or updating it, as far as its scripts' text shows. */
export interface Traits {
  homePage?: string;
  /** False where `update_script` only says how else the app is updated. */
  hasUpdater: boolean;
  /** The script ends by telling its user to do something. */
  manualStep: boolean;
  /** The hosts of the vendors' scripts that are downloaded and run, and that no pin covers. */
  vendorScripts?: { install?: string[]; update?: string[] };
  /** A program of the installer that asks on a terminal, and the variable that keeps it from that, if it has one. */
  needsTerminal?: { program: string; unlessEnv?: string };
}

export const homePageIn = (script: string): string | undefined =>
  /^# Source:.*?(https?:\/\/[^\s|,]+)/m.exec(script)?.[1];

export function findTraits(name: string, header: string, installer: string): Traits {
  const homePage = homePageIn(header);
  const [install, update] = [vendorHosts(installer), vendorHosts(updaterPart(header))];
  const vendorScripts = { ...(install.length > 0 && { install }), ...(update.length > 0 && { update }) };
  const needsTerminal = findTerminalProgram(commandsOf(installer));
  return {
    ...(homePage && { homePage }),
    hasUpdater: hasUpdater(header),
    manualStep: isManualStep(closingWords(header, name)),
    ...(install.length + update.length > 0 && { vendorScripts }),
    ...(needsTerminal && { needsTerminal }),
  };
}

const NO_WORK = /^\s*(?:$|header_info\b|check_container_|msg_|echo\b|if \[.*; then$|(?:else|fi|exit|return)\b)/;

function hasUpdater(header: string, name = "update_script"): boolean {
  const definition = new RegExp(String.raw`^(?:function )?${name} ?\(\) *\{\n+( *)([^]*?)^\}`, "m");
  const [, indent = "", body] = definition.exec(commandsOf(header)) ?? [];
  const section = /^(?:function )?(update_(?:alpine|\w+_based)) ?\(\) *\{$/m.exec(header)?.[1];
  if (section && section !== name && /^\s*run_os_update$/m.test(body ?? "")) return hasUpdater(header, section);
  if (body === undefined || /msg_error .*(?:no|provide an) update function/i.test(body)) return false;
  const lines = `${indent}${body}`.split("\n");
  const last = lines.findLast((line) => !/^\s*(?:exit\b.*)?$/.test(line));
  return !lines.every((line) => NO_WORK.test(line)) && !last?.startsWith(`${indent}msg_error `);
}

const DOWNLOAD = /\b(?:curl|wget)\s[^|]*?https?:\/\/([\w.-]+)([^\s"')|]*)/;
const RUN_AT_ONCE =
  /\b(?:(?:ba)?sh|source|eval)(?: -\w+)* "?[<$]\((?:curl|wget)\b|\|\s*(?:\$STD |sudo |\w+=\S+ )*(?:(?:ba)?sh|python3?)\b/;
const SAVED_SCRIPT = /(?:install|setup|get-)[\w.-]*\.(?:sh|py)\b/;

export function vendorHosts(script: string): string[] {
  const hosts = commandsOf(script)
    .split("\n")
    .filter((line) => !/^\s*(?:echo|msg_\w+)\s[^|]*$/.test(line) && (RUN_AT_ONCE.test(line) || SAVED_SCRIPT.test(line)))
    .flatMap((line) => {
      const [, host, path = ""] = DOWNLOAD.exec(line) ?? [];
      if (host === undefined || path.startsWith("/community-scripts/")) return [];
      return /github/.test(host) ? `github.com${path.split("/", 3).join("/")}` : host;
    });
  return [...new Set(hosts)];
}

// Only commands that always run, and with none of the options that would answer for the user.
const TERMINAL_PROGRAMS: { command: RegExp; program?: string; unlessEnv?: string }[] = [
  { command: /^(?:\$STD )?((?:npm|pnpm|yarn|bun) create [\w@/.-]+) *$/m },
  {
    command: /^(?:\$STD )?npx .*\bstorybook\S* init\b/m,
    program: "storybook init",
    unlessEnv: "STORYBOOK_INIT_EMPTY_TYPE",
  },
  {
    command: /^(?:\$STD )?bash <\(curl \S+ https:\/\/s5n\.sh\) *$/m,
    program: "swizzin's setup",
    unlessEnv: "unattend",
  },
];

function findTerminalProgram(commands: string): Traits["needsTerminal"] {
  for (const { command, program, unlessEnv } of TERMINAL_PROGRAMS) {
    const found = command.exec(commands);
    if (!found || (unlessEnv && commands.includes(`${unlessEnv}=`))) continue;
    return { program: program ?? found[1] ?? "", ...(unlessEnv && { unlessEnv }) };
  }
  return undefined;
}
