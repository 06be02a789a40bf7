// The lines that bring a stack up to date. Pure.
import { command } from "../../../ssh";
import type { Subject } from "../subjects";
import type { PinnedScripts } from "./scripts";
import type { OutdatedRow } from "./survey";

export interface Advice {
  /** What to change in the program, by resource. */
  edits: { name: string; text: string }[];
  /** To run afterwards, in this order. */
  commands: string[];
}

interface Circumstances {
  config: Record<string, string>;
  stack?: string;
  scripts: Pick<PinnedScripts, "howToMove" | "isOld">;
  now: Date;
}

type Switch = "patch" | "update";

/** Whether the program gives the resource a value of its own, which the stack's does not reach. */
const hasOwn = ({ spec }: Subject, key: Switch): boolean =>
  spec[key] !== undefined && !spec.__helper[key === "patch" ? "isPatchShared" : "isUpdateShared"];

function editsFor(subject: Subject, row: OutdatedRow, config: Record<string, string>): string[] {
  const change = (key: Switch): string | false => hasOwn(subject, key) && `Give its \`${key}\` a new value.`;
  const { appStanding, newestVersion, packageStanding, osStanding, wantedOs } = row;
  const isPinned = subject.spec.settings.appversion !== undefined;
  // The state does not keep a `patch: false`.
  const isLeftOut = !subject.isInstall && subject.state && subject.spec.patch === undefined && "helper:patch" in config;
  const edits = [
    appStanding === "outdated" && isPinned && `Set \`appversion\` to "${newestVersion}".`,
    appStanding === "outdated" && change("update"),
    packageStanding === "outdated" &&
      subject.isInstall &&
      "Upgrade its packages by hand: a HelperInstall has no `patch`.",
    packageStanding === "outdated" && change("patch"),
    packageStanding === "outdated" &&
      isLeftOut &&
      "`helper:patch` has not reached it. Remove its `patch: false`, if it has that.",
    osStanding === "outdated" &&
      (subject.isInstall
        ? `Upgrade it to ${wantedOs} by hand.`
        : `Set \`allowOsUpgrade: true\`, and \`version: "${wantedOs?.split(" ")[1]}"\` in \`vars\`.`),
  ];
  return edits.filter((text) => typeof text === "string");
}

export function adviceFor(found: [Subject, OutdatedRow][], { config, stack, scripts, now }: Circumstances): Advice {
  const pulumi = (...args: string[]): string =>
    command("pulumi", ...args, ...(stack === undefined ? [] : ["--stack", stack]));
  function raise(key: Switch, standing: "packageStanding" | "appStanding"): string[] {
    const isReached = (subject: Subject): boolean => !hasOwn(subject, key) && !(key === "patch" && subject.isInstall);
    if (!found.some(([subject, row]) => row[standing] === "outdated" && isReached(subject))) return [];
    const day = now.toISOString().slice(0, 10);
    const value = config[`helper:${key}`]?.startsWith(day) ? now.toISOString().slice(0, 19) : day;
    return [pulumi("config", "set", `helper:${key}`, value)];
  }
  const edits = found.flatMap(([subject, row]) =>
    editsFor(subject, row, config).map((text) => ({ name: row.name, text })),
  );
  const changes = [...raise("patch", "packageStanding"), ...raise("update", "appStanding")];
  const move = scripts.isOld && scripts.howToMove !== undefined ? [scripts.howToMove] : [];
  const isCommand = (text: string): boolean => text.startsWith("npx ");
  return {
    edits: [...move.filter((text) => !isCommand(text)).map((text) => ({ name: "the pin", text })), ...edits],
    commands: [...move.filter(isCommand), ...changes, ...(edits.length + changes.length > 0 ? [pulumi("up")] : [])],
  };
}
