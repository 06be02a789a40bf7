import { newestReleases } from "../../../catalog/sources/releases";
import { cleanText, HelperError } from "../../../errors";
import { findProjectDir } from "../../../settings/project-dir";
import { defaultSettings } from "../../default-settings";
import { escapedMarkdown } from "../../markdown";
import type { ConnectionOptions } from "../../node-connection";
import { withHomelab } from "../homelab";
import { asJson, markdownHeading, markdownNote, markdownTable, table, wrapped, type FormatOptions } from "../layout";
import type { Subject } from "../subjects";
import { adviceFor, type Advice } from "./advice";
import { pinnedScripts } from "./scripts";
import { survey, type OutdatedRow } from "./survey";

interface Report extends Advice {
  sentence: string;
  rows: OutdatedRow[];
}

const has = (row: OutdatedRow, standing: string): boolean =>
  [row.appStanding, row.packageStanding, row.osStanding].some((each) => each === standing);
const rank = (row: OutdatedRow): number => (has(row, "outdated") ? 0 : has(row, "unknown") ? 1 : 2);

function packagesOf({ pendingPackages: all, securityPackages: security }: OutdatedRow): string {
  if (all === null) return "unknown";
  return all === 0 ? "current" : `${all} (security: ${security ?? "unknown"})`;
}

function cellsOf(rows: OutdatedRow[]): string[][] {
  const cells = rows.map((row) => [
    ...[row.name, row.app ?? "-", row.app === null ? "-" : (row.appVersion ?? "unknown")],
    row.app === null ? "-" : row.appStanding === "current" ? "current" : (row.newestVersion ?? "unknown"),
    packagesOf(row),
    `${row.os ?? "unknown"}${row.osStanding === "outdated" ? `, wants ${row.wantedOs?.split(" ")[1]}` : ""}`,
  ]);
  return [["Name", "App", "Version", "Newest", "Packages", "System"], ...cells];
}

/** One that holds for several containers is said once. */
function notesOf(rows: OutdatedRow[]): Advice["edits"] {
  const names = (text: string): string[] => rows.filter(({ notes }) => notes.includes(text)).map(({ name }) => name);
  return [...new Set(rows.flatMap(({ notes }) => notes))].map((text) => ({ name: names(text).join(", "), text }));
}

function closingWords({ rows, edits, commands }: Report): string {
  if (edits.length > 0) return "To bring it up to date, change the program and run the commands:";
  if (commands.length > 0) return "To bring it up to date:";
  if (rows.length === 0) return "There are no containers. `pulumi up` makes them.";
  return rows.some((row) => has(row, "unknown")) ? "Nothing is known to be out of date." : "Everything is current.";
}

function asText(report: Report): string {
  const { sentence, rows, edits, commands } = report;
  const line = ({ name, text }: Advice["edits"][number]): string => wrapped(`${name}: ${text}`);
  return [
    wrapped(sentence),
    rows.length > 0 && table(cellsOf(rows)),
    notesOf(rows).map(line).join("\n"),
    [closingWords(report), ...edits.map(line), ...commands.map((text) => `  ${cleanText(text)}`)].join("\n"),
  ]
    .filter(Boolean)
    .join("\n\n");
}

function asMarkdown(report: Report, stack?: string): string {
  const { sentence, rows, edits, commands } = report;
  const list = (notes: Advice["edits"]): string => notes.map(({ name, text }) => markdownNote(name, text)).join("\n");
  return [
    markdownHeading("What is out of date", stack),
    escapedMarkdown(sentence),
    rows.length > 0 && markdownTable(cellsOf(rows)),
    list(notesOf(rows)),
    closingWords(report),
    list(edits),
    commands.length > 0 && ["```sh", ...commands.map(cleanText), "```"].join("\n"),
  ]
    .filter(Boolean)
    .join("\n\n");
}

function githubTokenIn(config: Record<string, string>): string | undefined {
  try {
    return defaultSettings(config).githubToken;
  } catch (error) {
    // A preview reports a bad setting. The token of the environment still serves.
    if (error instanceof HelperError) return undefined;
    throw error;
  }
}

export function showOutdated(name: string | undefined, options: ConnectionOptions & FormatOptions): Promise<void> {
  return withHomelab(name, options, async ({ config, subjects, find }) => {
    const token = githubTokenIn(config);
    const scripts = pinnedScripts(config["helper:source"], findProjectDir(), token);
    const sources = { scripts, newestOf: newestReleases(token) };
    const look = async (subject: Subject): Promise<[Subject, OutdatedRow]> => [
      subject,
      await survey(subject, await find(subject), sources),
    ];
    const found = await Promise.all(subjects.map(look));
    const rows = found.map(([, row]) => row).sort((a, b) => rank(a) - rank(b));
    const advice = adviceFor(found, { config, stack: options.stack, scripts, now: new Date() });
    const report = { sentence: scripts.sentence, rows, ...advice };
    if (options.json) console.log(asJson({ pin: scripts.pin, containers: rows, ...advice }));
    else console.log(options.markdown ? asMarkdown(report, options.stack) : asText(report));
  });
}
